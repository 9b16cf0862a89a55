"""From records in Kafka, through the monitor, Prometheus and Alertmanager, to a webhook."""

import time

from tests.deploy.stack import RULES, alertmanager, rules_at_once
from tests.support.demo import demo
from tests.support.monitor import running
from tests.support.prometheus import prometheus
from tests.support.tools import eventually


def seconds(connection, start, count, severe):
    record = {"type": "errors", "connection": connection, "errored_blocks": 2_400 if severe else 0}
    return [record | {"time": second} for second in range(start, start + count)]


def test_ten_ses_page_once_through_a_restart_and_nine_do_not(broker, tmp_path):
    topic = broker.topic()
    settings = {
        "kafka": broker.settings(topic),
        # The records lie in the past and no feed follows them.
        "stale_after": "1h",
        "connections": [{"id": name, "path": "VC-4", "labels": {"customer": "Acme"}} for name in ("ten", "nine")],
    }
    start = int(time.time()) - 60
    with (
        running(tmp_path, settings) as monitor,
        alertmanager() as (address, heard),
        prometheus([monitor.address], [RULES], address) as server,
    ):

        def told():
            return [
                (message["receiver"], alert["status"], alert["labels"]["alertname"], alert["labels"].get("connection"))
                for message in heard
                for alert in message["alerts"]
            ]

        broker.send(topic, seconds("nine", start, 9, severe=True) + seconds("ten", start, 10, severe=True))
        page = ("pager", "firing", "ConnectionUnavailable", "ten")
        assert eventually(told) == [page]
        assert heard[0]["alerts"][0]["annotations"]["summary"].startswith("Acme: ten is unavailable, for ")
        assert server.by("connection", "availmon_state") == {"ten": 0, "nine": 1}

        monitor.stop()
        eventually(lambda: server.query('count_over_time(ALERTS{alertname="MonitorDown"}[1m]) >= 3'))
        monitor.start()
        eventually(lambda: server.query("availmon_state"))
        assert told() == [page]

        broker.send(topic, seconds("nine", start + 9, 11, severe=False) + seconds("ten", start + 10, 10, severe=False))
        eventually(lambda: len(told()) > 1)
        assert told() == [page, ("pager", "resolved", "ConnectionUnavailable", "ten")]
        assert not server.query('last_over_time(ALERTS{connection="nine"}[1h])')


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
