"""Against a real Prometheus, which holds some made-up history and scrapes a small exporter every second."""

import http.server
import logging
import subprocess
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import httpx
import pytest
import yaml

from monitor import doubts
from monitor.config.model import Config
from monitor.errors import AvailmonError, UsageError
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.sources.prometheus import source as following
from tests.decisions.desk import DAY, HOUR, Desk
from tests.sources.prometheus.following import followed
from tests.support.figures import by_name
from tests.support.monitor import running
from tests.support.tools import eventually, free_port, need

PASSWORD, ITS_HASH = "s3cret:word", "$2b$04$1jtxjjYLUHhK5w9bQwj3O.tL9lWrxmax5ohCNE9X210C.PIcLvTRe"
NOON = DAY + 12 * HOUR


def history():
    def series(name, labels, interval, value_at, start=DAY, end=DAY + 24 * HOUR):
        for second in range(start, end, interval):
            if (value := value_at(second - NOON)) is not None:
                yield f"{name}{{{labels}}} {value} {second}.25\n"

    def slow(after_noon):
        return None if HOUR <= after_noon < HOUR + 600 else int(not 0 <= after_noon < 300)

    def fast(after_noon):
        return int(not 0 <= after_noon < 12)

    def port(after_noon):
        return {0: 2, 1: 7, 2: 4, 3: None}.get(after_noon // HOUR, 1)

    yield from series("probe_success", 'job="old",instance="slow"', 15, slow)
    yield from series("probe_success", 'job="old",instance="fast"', 1, fast, NOON - 60, NOON + 60)
    yield from series("ifOperStatus", 'instance="r1",ifName="Gi0/1"', 60, port)
    yield from series("ifOperStatus", 'instance="r1",ifName="Gi0/2"', 60, lambda _: 9)
    yield "# EOF\n"


class Exporter(http.server.BaseHTTPRequestHandler):
    value = 1

    def do_GET(self):
        self.send_response(500 if Exporter.value is None else 200)
        self.send_header("Content-Type", "text/plain; version=0.0.4")
        self.end_headers()
        self.wfile.write(f'probe_success{{target="live"}} {Exporter.value}\n'.encode())

    def log_message(self, *_):
        pass


class Server(NamedTuple):
    url: str

    def source(self, query, **more):
        return {"url": self.url, "username": "noc", "password": PASSWORD, "query": query, **more}

    def get(self, path, **parameters):
        return httpx.get(self.url + path, params=parameters, auth=("noc", PASSWORD), timeout=60, trust_env=False)

    def is_ready(self):
        with suppress(httpx.TransportError):
            return self.get("/-/ready").is_success

    def samples(self):
        """The live series, as (second, value)."""
        found = self.get("/api/v1/query", query='probe_success{target="live"}[10m]').json()["data"]["result"]
        return [(int(moment), int(value)) for series in found for moment, value in series["values"]]

    def wait_for(self, value, count):
        Exporter.value = value
        eventually(lambda: [each for _, each in self.samples()[-count:]] == [value] * count, 120)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    (folder / "history").write_text("".join(history()))
    blocks = ["tsdb", "create-blocks-from", "--max-block-duration=54h", "openmetrics", "history", "data"]
    subprocess.run([need("promtool"), *blocks], cwd=folder, check=True, capture_output=True)
    exporter = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Exporter)
    threading.Thread(target=exporter.serve_forever, daemon=True).start()
    job = {"job_name": "live", "static_configs": [{"targets": [f"127.0.0.1:{exporter.server_port}"]}]}
    (folder / "prometheus.yml").write_text(yaml.dump({"global": {"scrape_interval": "1s"}, "scrape_configs": [job]}))
    (folder / "web.yml").write_text(yaml.dump({"basic_auth_users": {"noc": ITS_HASH}}))
    flags = [f"--web.listen-address={address}", "--web.config.file=web.yml", "--config.file=prometheus.yml"]
    # So few samples a query that a day has to be read in pieces.
    flags += ["--storage.tsdb.path=data", "--storage.tsdb.retention.time=50y", "--query.max-samples=1000"]
    with subprocess.Popen([need("prometheus"), *flags], cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            server = Server(f"http://{address}")
            eventually(server.is_ready, 120)
            yield server
        finally:
            process.kill()
            exporter.shutdown()
            exporter.server_close()


def seconds(row):
    return row["unavailable_seconds"], row["unknown_seconds"], row["outages"]


def backfill(desk, start=DAY, end=DAY + 24 * HOUR):
    desk.run("backfill", "--from", start, "--to", end)


@pytest.mark.parametrize("ranges", [[(0, 24 * HOUR)], [(12 * HOUR + 7, 24 * HOUR), (0, 12 * HOUR + 7), (60, HOUR)]])
def test_history_is_read_to_the_sample_and_a_silent_exporter_is_unknown(server, tmp_path, ranges):
    desk = Desk(tmp_path, {"prometheus": server.source('probe_success{job="old"}')})
    with doubts.gathered() as found:
        for start, end in ranges:
            backfill(desk, DAY + start, DAY + end)
    assert seconds(desk.row("slow")) == (300, 600, 1)
    assert seconds(desk.row("fast")) == (12, 24 * HOUR - 120, 1)
    assert not found


def test_a_polled_status_does_not_outlast_its_samples(server, tmp_path):
    source = server.source("ifOperStatus", connection="{instance} {ifName}") | {"as": "status"}
    desk = Desk(tmp_path, {"prometheus": [source]})
    with doubts.gathered() as found:
        backfill(desk)
    assert seconds(desk.row("r1 Gi0/1")) == (2 * HOUR, 2 * HOUR, 1)
    assert list(found.counts()) == ["prometheus_strange_value"]


def test_a_wrong_connection_template_is_a_doubt(server, tmp_path):
    sources = [server.source("probe_success", connection=template) for template in ("{job}", "{site}")]
    with doubts.gathered() as found, pytest.raises(AvailmonError, match="nothing was stored"):
        backfill(Desk(tmp_path, {"prometheus": sources}))
    assert list(found.counts()) == ["prometheus_series_share_a_connection", "prometheus_label_missing"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"password": "wr0ng-word"}, "answered 401: check `username`"),
        ({"query": "probe_success{job=icmp}"}, "answered 400: .*parse error"),
        ({"url": "{url}/graph"}, "answered 404, and not as Prometheus does"),
    ],
)
def test_a_refusal_names_its_cause(server, tmp_path, change, cause):
    source = server.source("up") | {key: value.replace("{url}", server.url) for key, value in change.items()}
    with pytest.raises(AvailmonError, match=cause) as raised:
        backfill(Desk(tmp_path, {"prometheus": source}))
    assert "-word" not in str(raised.value)


def test_it_reads_on_from_its_cursor_what_happened_while_it_was_away(server, tmp_path, monkeypatch):
    monkeypatch.setattr(following, "POLL_SECONDS", 0.2)
    source = server.source('probe_success{target="live"}', connection="{target}", name="live", late=3)
    config = Config.model_validate({"prometheus": source})
    with Ledger.open(str(tmp_path / "ledger.db")) as ledger:
        server.wait_for(1, 3)
        with followed(ledger, config):
            eventually(lambda: ledger.memory.get("prometheus/cursor/live", {}).get("time", 0) > time.time() - 5)
        server.wait_for(0, 3)
        server.wait_for(1, 2)
        # A source with no cursor would now miss the outage.
        monkeypatch.setattr(following, "_FIRST_LOOK_BACK", -3)
        samples = server.samples()
        with followed(ledger, config):
            eventually(lambda: ledger.watermarks.all()["prometheus/live"] > samples[-1][0])
        row = by_name(build_report(ledger, config, Period(samples[0][0], samples[-1][0] + 1)))["connections"]["live"]
    failed = [second for second, value in samples if not value]
    # On a busy machine a scrape may be late, and a hole of one second then takes the state before it.
    assert len(set(failed)) <= row["unavailable_seconds"] <= failed[-1] - failed[0] + 2
    assert row["outages"] == 1


def test_a_server_that_is_away_is_a_problem_and_holds_the_watermark(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    away = f"127.0.0.1:{free_port()}"
    config = Config.model_validate({"prometheus": {"url": f"http://noc:s3cret@{away}", "query": "up", "name": "x"}})
    with Ledger.open(str(tmp_path / "ledger.db")) as ledger:
        ledger.watermarks.expect(["prometheus/x"], DAY, lambda _: True)
        with followed(ledger, config) as source:
            assert eventually(source.problems) == [
                f"Prometheus at http://{away} (x) cannot be read: Connection refused"
            ]
            health = {family.name: family.samples[0].value for family in source.metrics()}
        assert ledger.watermarks.all() == {"prometheus/x": DAY}
    assert (health["availmon_prometheus_up"], health["availmon_prometheus_failures"] > 0) == (0, True)
    assert "s3cret" not in caplog.text + repr(config)


def test_a_monitor_shows_the_state_and_then_that_the_exporter_is_down(server, tmp_path):
    source = server.source('probe_success{target="live"}', connection="{target}", name="live")
    server.wait_for(1, 3)
    with running(tmp_path, {"prometheus": [source], "stale_after": 8}) as monitor:
        eventually(lambda: monitor.value("availmon_state", connection="live") == 1)
        eventually(lambda: monitor.value("availmon_prometheus_series", source="live") == 1)
        Exporter.value = None
        eventually(lambda: monitor.value("availmon_state", connection="live") == 2)
        assert monitor.value("availmon_prometheus_up", source="live") == 1
        monitor.stop()
    assert PASSWORD not in monitor.log


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"query": "avg_over_time(probe_success[5m])"}, "only stored samples"),
        ({"query": "probe_success == 1"}, "only stored samples"),
        ({"url": "ftp://noc:s3cret@localhost"}, "write the server's address"),
        ({"token": "s3cret\nword"}, "a token is one word"),
        ({"connection": "{instance"}, "labels in braces"),
        ({"as": "alarm"}, "not one of loopback, status"),
    ],
)
def test_a_wrong_setting_is_refused_without_its_secret(tmp_path, change, cause):
    with pytest.raises(UsageError, match=cause) as raised:
        Desk(tmp_path, {"prometheus": [{"url": "http://127.0.0.1:1", "query": "up"} | change]})
    assert "s3cret" not in str(raised.value)
