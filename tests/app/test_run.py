"""A running monitor with no broker: reloads, maintenance, roles and failures to start."""

import json
import signal
import time

import pytest

from monitor.config.model import Config
from monitor.ledger.store import Ledger
from monitor.sources.kafka.progress import expect_topics
from tests.support.figures import errors, status, store
from tests.support.monitor import Monitor, availmon, running, write_config
from tests.support.tools import eventually


def downtime(monitor):
    return monitor.value("availmon_unavailable_seconds", connection="c", window="year")


def test_records_are_durable_once_answered_and_a_silent_feed_turns_unknown(tmp_path):
    with running(tmp_path, {"stale_after": 3}) as monitor:
        now = int(time.time())
        answer = monitor.post([*(errors("c", now - 12 + n, defect=True) for n in range(12)), {"type": "errors"}])
        assert (answer["accepted"], answer["rejected"]) == (12, 1)
        assert "line 13: connection: this is required" in answer["reasons"][0]
        monitor.kill()
        monitor.start()
        assert downtime(monitor) == 12
        eventually(lambda: monitor.value("availmon_state", connection="c") == 2)
        assert monitor.value("availmon_outage_start_timestamp_seconds", connection="c") == now - 12
        assert monitor.http.get("/readyz").status_code == 200
        monitor.stop()


def test_sighup_reloads_and_a_bad_configuration_keeps_the_old_one(tmp_path):
    with running(tmp_path, {}) as monitor:
        monitor.post([errors("c", int(time.time()) - 5 * 86_400, 5, defect=True)])
        assert downtime(monitor) == 0
        write_config(tmp_path, {"defaults": {"errors": {"enter": 5}, "path": "E1"}})
        monitor.process.send_signal(signal.SIGHUP)
        eventually(lambda: downtime(monitor) == 5)
        assert monitor.post([errors("d", int(time.time()), errored_blocks=1)])["accepted"] == 1

        write_config(tmp_path, {"default": {}})
        monitor.process.send_signal(signal.SIGHUP)
        eventually(lambda: monitor.value("availmon_config_reload_successful") == 0)
        assert downtime(monitor) == 5
        assert "not reloaded" in monitor.log
        assert "`defaults`" in monitor.log

        write_config(tmp_path, {})
        monitor.process.send_signal(signal.SIGHUP)
        eventually(lambda: monitor.value("availmon_config_reload_successful") == 1)
        assert downtime(monitor) == 0


def test_a_window_added_afterwards_corrects_a_running_monitor(tmp_path, store_url):
    start = int(time.time()) - 40 * 86_400
    with running(
        tmp_path, {"store": store_url, "connections": [{"id": "c", "labels": {"customer": "Acme"}}]}
    ) as monitor:
        monitor.post([status("c", start, "inactive"), status("c", start + 600, "active")])
        monitor.stop()
        monitor.start()
        assert downtime(monitor) == 600

        window = ("--start", start, "--duration", "4m", "--reason", "Splice", "--by", "ana")
        availmon("maintenance", "add", "-c", monitor.config, "--label", "customer=Acme", *window)
        eventually(lambda: downtime(monitor) == 360)
        body = {"connections": ["c", "typo"], "start": start + 500, "end": start + 700, "reason": "Tests", "by": "bo"}
        added = monitor.http.post("/api/v1/maintenance", json=body)
        assert (added.status_code, "'typo'" in added.json()["warnings"][0]) == (201, True)
        eventually(lambda: downtime(monitor) == 260)

        assert "Splice (window 1, added by ana" in availmon("explain", "c", "--at", start, "-c", monitor.config).stdout
        availmon("maintenance", "cancel", "1", "-c", monitor.config, "--reason", "Not announced")
        assert monitor.http.delete("/api/v1/maintenance/2", params={"by": "cy"}).json()["cancelled_by"] == "cy"
        eventually(lambda: downtime(monitor) == 600)
        assert [monitor.http.delete(f"/api/v1/maintenance/{number}").status_code for number in (2, 3)] == [409, 404]
        listed = json.loads(availmon("maintenance", "list", "-c", monitor.config, "--format", "json").stdout)
        assert listed == monitor.http.get("/api/v1/maintenance").json()["windows"]
        assert [(each["added_by"], each["cancel_reason"]) for each in listed] == [("ana", "Not announced"), ("bo", "")]
        assert "Not announced" in availmon("maintenance", "list", "-c", monitor.config).stdout


def test_the_roles_share_a_ledger_and_a_backup_is_taken_meanwhile(tmp_path, store_url):
    with running(tmp_path, {"store": store_url}, role="ingest") as ingest:
        serve = Monitor(ingest.config, "serve")
        try:
            serve.start()
            ingest.post([errors("c", int(time.time()) - 100, 20, defect=True)])
            assert (downtime(serve), downtime(ingest)) == (20, None)
            assert (serve.value("availmon_records_total"), ingest.value("availmon_records_total")) == (None, 1)
            assert serve.http.post("/api/v1/records", content=b"{}").status_code == 404

            (tmp_path / "restored").mkdir()
            availmon("ledger", "backup", tmp_path / "restored" / "availmon.db", "-c", ingest.config)
            availmon("ledger", "compact", "-c", ingest.config)
            assert downtime(serve) == 20
            assert (
                json.loads(availmon("ledger", "info", "-c", ingest.config, "--format", "json").stdout)["streams"] == 1
            )
        finally:
            serve.kill()
    with running(tmp_path / "restored", {}) as restored:
        assert downtime(restored) == 20


@pytest.mark.parametrize(
    ("settings", "status", "words"),
    [
        ({"store": "absent/ledger.db"}, 2, "does not exist"),
        ({"store": "mysql://localhost/x"}, 2, "not supported"),
        ({"kafka": {"options": {"enable_auto_commit": True}}}, 2, "cannot be changed"),
        ({"kafka": {"options": {"fetch_sizes": 1}}}, 2, "fetch_sizes"),
        ({"kafka": {"security_protocol": "SSL", "ssl_cafile": "absent.pem"}}, 2, "ssl_cafile: there is no file"),
    ],
)
def test_a_wrong_setting_stops_it_with_the_cause(tmp_path, settings, status, words):
    done = availmon("run", "-c", write_config(tmp_path, settings), "--listen", "127.0.0.1:0", status=status)
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_a_port_in_use_is_named(tmp_path):
    with running(tmp_path, {}) as monitor:
        done = availmon("run", "-c", monitor.config, "--listen", monitor.address, status=1)
        assert f"cannot listen on {monitor.address}: Address already in use" in done.stderr


def test_a_source_that_no_monitor_reads_is_named_and_can_be_forgotten(tmp_path):
    config = write_config(tmp_path, {"slas": {"gold": {"availability": "99%"}}, "defaults": {"sla": "gold"}})
    with Ledger.open(str(tmp_path / "availmon.db")) as ledger:
        expect_topics(ledger, ["errors"])
        store(ledger, Config(), [errors("c", 1_790_000_000, 100, defect=True)])
    report = ("report", "-c", config, "--from", 1_790_000_000, "--to", 1_790_000_100, "--format", "json")
    before = availmon(*report)
    assert "kafka/errors/0 has never been caught up" in before.stderr
    availmon("ledger", "forget-sources", "-c", config)
    verdicts = [json.loads(done.stdout)["connections"][0]["verdict"] for done in (before, availmon(*report))]
    assert verdicts == ["at_risk", "breached"]
