"""From records in Kafka to Alertmanager's receivers and a `notify` webhook, with every wait cut to seconds.

tests/faults/test_paging.py is the long form, at the shipped timings.
"""

import sys
import time
from contextlib import ExitStack

from tests.deploy.stack import alertmanager, rules_at_once
from tests.support.demo import demo
from tests.support.figures import errors, status
from tests.support.monitor import Monitor, write_config
from tests.support.prometheus import prometheus
from tests.support.tools import eventually
from tests.support.webhook import webhook
from tests.web.network import iso, outage

HASTY_MONITOR = """
from unittest.mock import patch
patch("monitor.incidents.grouping.LASTING", 3).start()
patch("monitor.incidents.seeing._RESUMING", 1).start()
patch.multiple("monitor.incidents.announcing", GATHER=2, BACKLOG_QUIET=2).start()
patch("monitor.incidents.tracker._STAYS_OVER", 3).start()
patch.dict("monitor.incidents.tracker._STAYS", outage=3, silence=3).start()
import monitor.__main__
"""
CUT, SOUTH = ["path", "pvc-1", "pvc-2"], ["south-1", "south-2", "south-3"]
SETTINGS = {
    "slas": {"gold": {"availability": "99.999%", "period": "year"}},
    "connections": [
        {"id": "path", "path": "VC-4", "labels": {"customer": "Acme", "duct": "D17"}},
        *({"id": name, "sla": "gold", "labels": {"customer": "Birch", "duct": "D17"}} for name in CUT[1:]),
        *({"id": name, "labels": {"collector": "south"}} for name in SOUTH),
        *({"id": name} for name in ("flapping", "brief")),
    ],
}


def test_each_trouble_is_told_once_and_only_a_repair_ends_an_outage(broker, tmp_path):
    topic, now = broker.topic(), int(time.time())
    records = [
        # It has since fallen silent.
        errors("path", now - 400, 20, defect="LOS"),
        *(status(name, now - 400, "inactive") for name in CUT[1:]),
        *(errors(name, now - 400, 20) for name in SOUTH),
        *(each for flap in range(4) for each in outage("flapping", now - 300 + 10 * flap, 1)),
        status("flapping", now - 100, "inactive"),
        *outage("brief", now - 200, 70),
    ]
    broker.send(topic, records, batch=len(records))
    with ExitStack() as stack:
        hook = stack.enter_context(webhook())
        address, heard = stack.enter_context(alertmanager())
        settings = SETTINGS | {"kafka": broker.settings(topic), "notify": [{"webhook": hook.url, "secret": "s"}]}
        monitor = Monitor(write_config(tmp_path, settings))
        monitor.command = (sys.executable, "-c", HASTY_MONITOR)
        stack.callback(monitor.kill)
        server = stack.enter_context(prometheus([monitor.address], [rules_at_once(tmp_path)], address))
        monitor.start()

        def paged():
            """Each alert that the pager has had, by what it last said."""
            alerts = [each for message in heard for each in message["alerts"] if message["receiver"] == "pager"]
            return {
                (each["labels"]["alertname"], each["status"], each["fingerprint"]): each["annotations"]["summary"]
                for each in alerts
                # With no waits, these are at work before the monitor is, or race their incident.
                if each["labels"]["area"] != "monitor" and each["labels"]["alertname"] != "ConnectionUnavailable"
            }

        def is_told(alerts, events):
            assert sorted(key[:2] for key in paged()) == sorted(alerts), monitor.log
            assert sorted(hook.events()) == sorted(events), monitor.log
            return True

        names = ("Incident", "Incident", "FeedsSilentTogether", "OutagesFoundLate", "SlaBreached", "SlaBreached")
        pages, events = [(name, "firing") for name in names], ["outage", "outage", "blind", "outage", "breach"]
        eventually(lambda: is_told(pages, events))
        for texts in (paged().values(), [each["text"] for each in hook.taken]):
            for words in (
                ("3 connections down", "duct D17", "LOS", "Acme", "Birch"),
                ("1 connection down", "flapping"),
                ("silent", "collector south"),
                ("found late", "brief"),
            ):
                assert sum(all(word in text for word in words) for text in texts) == 1, (words, texts)

        window = {"labels": {"duct": "D17"}, "start": iso(now), "duration": "1h", "category": "mute", "reason": "Known"}
        monitor.http.post("/api/v1/maintenance", json=window).raise_for_status()
        broker.send(topic, [status("pvc-1", int(time.time()), "active")])
        eventually(lambda: server.query('availmon_state{connection="pvc-1"} == 1 and availmon_muted'))
        monitor.kill()
        eventually(lambda: server.query("absent_over_time(availmon_connections[4s])"))
        monitor.start()
        eventually(lambda: server.query("count_over_time(availmon_announcements_known[5s]) >= 4"))
        assert is_told(pages, events)

        repair = int(time.time()) - 15
        broker.send(topic, [errors("path", repair, 15), status("pvc-2", repair, "active")])
        eventually(lambda: is_told([*pages, ("Incident", "resolved")], [*events, "restored"]))
        assert hook.taken[-1]["connections"] == CUT


def test_the_rules_find_the_demos_scenes_on_two_servers(tmp_path):
    at_once = rules_at_once(tmp_path)
    expected = {
        ("ConnectionUnavailable", "ber-lej-1"),
        ("ServiceUnavailable", "ber-drs"),
        ("SlaBreached", "ham-hgl-1"),
        ("YearlyObjectiveMissed", "ham-hgl-1"),
    }
    with (
        demo(tmp_path) as shown,
        prometheus([shown.url, shown.url.replace("127.0.0.1", "localhost")], [at_once]) as server,
    ):

        def firing():
            alerts = server.get("alerts")["alerts"]
            return [
                (a["labels"]["alertname"], a["labels"].get("connection") or a["labels"].get("service")) for a in alerts
            ]

        eventually(lambda: len(server.query("count_over_time(availmon_build_info[1m]) >= 3")) == 2)
        eventually(lambda: expected <= set(firing()))
        assert all(firing().count(each) == 1 for each in expected)
        assert ("ConnectionUnavailable", "zrh-mil-1") not in firing()
        assert {rule["health"] for group in server.get("rules")["groups"] for rule in group["rules"]} == {"ok"}
        summaries = [alert["annotations"]["summary"] for alert in server.get("alerts")["alerts"]]
        assert [each for each in summaries if "error expanding" in each] == []
