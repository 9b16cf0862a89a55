"""Who is told what, by a real Alertmanager."""

import time

import httpx
import pytest

from tests.deploy.stack import ALERTMANAGER, alert_rules, alertmanager, check
from tests.support.tools import eventually

RULES = alert_rules()


def alert(name, **labels):
    return {"labels": {"alertname": name, **RULES[name]["labels"], **labels}}


def messages(alerts, expected):
    """Each notification that these alerts cause, as its receiver, its customer and the names of its alerts."""
    with alertmanager() as (address, heard):
        httpx.post(f"http://{address}/api/v2/alerts", json=alerts, timeout=60, trust_env=False).raise_for_status()
        eventually(lambda: len(heard) >= expected)
        # Long enough for every other group to have had its turn.
        time.sleep(1.5)
    return sorted(
        (
            each["receiver"],
            each["groupLabels"].get("customer", ""),
            sorted(a["labels"]["alertname"] for a in each["alerts"]),
        )
        for each in heard
    )


def test_amtool_accepts_the_configuration():
    assert "SUCCESS" in check("amtool", "check-config", ALERTMANAGER)


def test_a_cut_is_one_page_for_each_customer():
    alerts = [
        alert("ConnectionUnavailable", connection="a1", customer="Acme"),
        alert("ConnectionUnavailable", connection="a2", customer="Acme"),
        alert("ServiceUnavailable", service="a", customer="Acme"),
        alert("ConnectionUnavailable", connection="b1", customer="Birch"),
        alert("ErrorsDegrading", connection="b1", customer="Birch"),
        alert("ProtectionLost", service="b", customer="Birch"),
        alert("SlaBreached", connection="b1", customer="Birch"),
    ]
    assert messages(alerts, 4) == [
        ("pager", "Acme", ["ConnectionUnavailable", "ConnectionUnavailable", "ServiceUnavailable"]),
        ("pager", "Birch", ["ConnectionUnavailable"]),
        ("pager", "Birch", ["SlaBreached"]),
        ("tickets", "Birch", ["ProtectionLost"]),
    ]


def test_an_incident_is_one_page_for_all_its_customers_and_hides_no_other():
    cut = [
        alert("ConnectionUnavailable", connection=str(n), customer=str(n % 40), incident="10:00") for n in range(300)
    ]
    later = alert("ServiceUnavailable", service="s", customer="7", incident="10:01")
    assert messages([*cut, later], 2) == [
        ("pager", "", ["ConnectionUnavailable"] * 300),
        ("pager", "", ["ServiceUnavailable"]),
    ]


def test_flapping_hides_only_its_own_outages():
    alerts = [
        alert("Flapping", connection="a1", customer="Acme"),
        alert("ConnectionUnavailable", connection="a1", customer="Acme"),
        alert("ConnectionUnavailable", connection="b1", customer="Birch"),
    ]
    assert messages(alerts, 2) == [("pager", "Acme", ["Flapping"]), ("pager", "Birch", ["ConnectionUnavailable"])]


@pytest.mark.parametrize(
    ("cause", "effects"),
    [
        ("MonitorDown", sorted(RULES.keys() - {"MonitorDown"})),
        ("KafkaUnreachable", ["ConsumerBehind", "MostFeedsSilent"]),
        ("MostFeedsSilent", []),
    ],
)
def test_a_failure_of_the_monitor_is_one_page_and_not_ten_thousand(cause, effects):
    silent = [alert("FeedSilent", connection=str(n), customer=str(n // 50)) for n in range(10_000)]
    assert messages([alert(cause), *map(alert, effects), *silent], 1) == [("pager", "", [cause])]
