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


def test_an_incident_is_one_page_and_hides_only_its_own_circuits():
    cut = [alert("ConnectionUnavailable", connection=str(n), customer=str(n % 40), incident="cut") for n in range(300)]
    alerts = [
        alert("Incident", incident="cut"),
        *cut,
        alert("ServiceUnavailable", service="ring", customer="7", incident="cut"),
        *(alert("SlaBreached", connection=str(n), customer=str(n), incident="cut") for n in range(3)),
        alert("Incident", incident="grown"),
        alert("IncidentGrew", incident="grown"),
        alert("ServiceUnavailable", service="s", customer="7", incident="unannounced"),
    ]
    assert messages(alerts, 4) == [
        ("pager", "", ["Incident"]),
        ("pager", "", ["IncidentGrew"]),
        ("pager", "", ["ServiceUnavailable"]),
        ("pager", "", ["SlaBreached"] * 3),
    ]


def test_with_no_incident_each_customer_is_paged_and_neither_flapping_nor_a_breach_hides_what_matters():
    alerts = [
        alert("ConnectionUnavailable", connection="a1", customer="Acme"),
        alert("ServiceUnavailable", service="a", customer="Acme"),
        alert("Flapping", connection="a1", customer="Acme"),
        alert("ConnectionUnavailable", connection="b1", customer="Birch"),
        alert("ErrorsDegrading", connection="b1", customer="Birch"),
        alert("ProtectionLost", service="b", customer="Birch"),
        *(alert(name, connection="b1", customer="Birch") for name in RULES if name.startswith(("Budget", "Sla"))),
    ]
    assert messages(alerts, 6) == [
        ("pager", "Acme", ["ConnectionUnavailable", "ServiceUnavailable"]),
        ("pager", "Birch", ["ConnectionUnavailable"]),
        ("pager", "Birch", ["SlaBreached"]),
        ("tickets", "Acme", ["Flapping"]),
        ("tickets", "Birch", ["BudgetNearlySpent"]),
        ("tickets", "Birch", ["ProtectionLost"]),
    ]


@pytest.mark.parametrize(
    ("cause", "effects"),
    [
        ("MonitorDown", [name for name, rule in RULES.items() if rule["labels"]["area"] == "monitor"]),
        ("KafkaUnreachable", ["ConsumerBehind", "MostFeedsSilent"]),
        ("FeedsSilentTogether", ["MostFeedsSilent"]),
    ],
)
def test_a_failure_of_the_monitor_is_one_page_and_not_a_thousand(cause, effects):
    silent = [alert("FeedSilent", connection=str(n), customer=str(n // 50)) for n in range(1_000)]
    assert messages([alert(cause), *map(alert, effects), *silent], 1) == [("pager", "", [cause])]
