import copy

import pytest
import yaml

from monitor.decisions import edits
from tests.decisions.desk import Desk, outage
from tests.support.figures import at, status

PRESENT = at("2026-01-15")
SETTINGS = {
    "slas": {"gold": {"availability": "99.99%", "holidays": ["2025-12-25"]}, "office": {"availability": "99%"}},
    "connections": [
        {"id": "a", "sla": "office", "charge": 100, "labels": {"customer": "Acme", "site": "Bonn", "rack": "1"}},
        {"id": "b", "sla": "gold"},
        {"id": "new", "sla": "gold"},
    ],
    "services": [{"id": "ab", "any_of": ["a", "b"]}],
    "maintenance": [{"labels": {"site": "Bonn"}, "start": "2025-12-01", "duration": "1h", "repeat": "FREQ=WEEKLY"}],
}
A, B, NEW = (("connections", number) for number in range(3))


def edited(*edits):
    """Each edit is the steps to a key, and then its value."""
    settings = copy.deepcopy(SETTINGS)
    for *steps, key, value in edits:
        place = settings
        for step in steps:
            place = place[step]
        place[key] = value
    return settings


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path, SETTINGS, [*outage("a"), *outage("b"), status("new", at("2026-01-03"), "active")])
    adopt(desk, SETTINGS)
    return desk


def adopt(desk, settings, present=PRESENT):
    desk.configure(settings)
    with desk.ledger() as ledger:
        edits.adopt(ledger, desk.config, present)


def review(desk, settings, present=PRESENT):
    desk.configure(settings)
    with desk.ledger() as ledger:
        return edits.review(ledger, desk.config, present)


@pytest.mark.parametrize(
    ("edit", "what", "whose"),
    [
        ((*A, "sla", "gold"), "`sla` was office and is now gold", "(2025-11 to 2025-12) of a."),
        ((*A, "labels", "customer", "Birch"), "`labels.customer` was Acme and is now Birch", "of a."),
        ((*A, "labels", "site", "Köln"), "`labels.site` was Bonn and is now Köln", "of a."),
        ((*A, "charge", 120.5), "`charge` was 100 and is now 120.5", "of a."),
        ((*A, "since", "2025-12-01"), "`since` or `until` has moved", "(2025-11) of a."),
        ((*A, "status", {"hold": "1h"}), "`status.hold` was not set and is now 3600", "of a."),
        ((*A, "changes", [{"from": "2025-12-20", "sla": "gold"}]), "`sla` was office", "(2025-12) of a."),
        (("slas", "gold", "availability", "99.9%"), "the SLA 'gold' has another `availability`", "of b."),
        (("slas", "gold", "holidays", []), "the SLA 'gold' has another `holidays`", "of b."),
        (("services", 0, "any_of", ["a", "new"]), "is now {at_least: 1, of: [a, new]}", "of ab."),
        (("maintenance", []), "window no longer covers time", "(2025-12) of a."),
        (("maintenance", 0, "category", "mute"), "window no longer covers time", "(2025-12) of a."),
        (("maintenance", 0, "connections", ["b"]), "window covers past time", "(2025-12) of b."),
        (("withdrawn", [{"connections": "b", "start": "2025-12-05", "reason": "x"}]), "a withdrawal", "of b."),
    ],
    ids=str,
)
def test_an_edit_in_place_names_the_circuits_and_months(desk, edit, what, whose):
    (line,) = review(desk, edited(edit))
    assert what in line
    assert whose in line


@pytest.mark.parametrize(
    "edit",
    [
        (*A, "labels", "rack", "2"),
        (*A, "until", "2026-01-10"),
        (*A, "ses_threshold", 5),
        (*A, "changes", [{"from": "2026-01-01", "sla": "gold"}]),
        (*NEW, "sla", "office"),
        ("slas", "gold", "holidays", ["2025-12-25", "2026-12-25"]),
        ("slas", "gold", "availability", 0.9999),
        ("maintenance", 0, "repeat", "FREQ=WEEKLY;UNTIL=20260110"),
        ("maintenance", 0, "reason", "Patching"),
    ],
    ids=str,
)
def test_an_edit_that_leaves_finished_months_alone_is_not_reported(desk, edit):
    assert review(desk, edited(edit)) == []


@pytest.mark.parametrize(
    "edit",
    [(*A, "sla", None), (*A, "labels", "customer", "Harbour & Finch, Ltd"), ("services", 0, "any_of", ["a", "new"])],
    ids=str,
)
def test_the_advice_can_be_pasted_and_settles_it(desk, caplog, edit):
    adopt(desk, edited(edit))
    advice = yaml.load(caplog.text.rpartition("add `")[2].strip("`\n"), yaml.SafeLoader)
    advice["changes"][0]["from"] = str(advice["changes"][0]["from"])
    dated = edited((*edit[:2], "changes", advice["changes"]))
    assert review(desk, dated) == []
    # A month on, the edited terms may have been billed.
    assert len(review(desk, dated, at("2026-02-02"))) == 1


def test_a_reload_says_it_once_and_a_check_stores_nothing(desk, caplog):
    settings = edited((*A, "sla", "gold"))
    assert review(desk, settings) == review(desk, settings) != []
    adopt(desk, settings)
    adopt(desk, settings)
    assert (caplog.text.count("`sla` was office"), review(desk, settings)) == (1, [])


def test_a_connection_that_has_left_is_listed_until_it_is_renamed_or_retired(desk):
    gone = edited((*B, "id", "b2"), ("services", 0, "any_of", ["a", "b2"]))
    lines = "\n".join(review(desk, gone))
    assert (
        "left the inventory, so `defaults` apply to it. That changes finished months (2025-11 to 2025-12) of b."
        in lines
    )
    assert "1 connection that the inventory does not list: b. End one" in lines

    assert review(desk, edited((*B, "id", "b2"), (*B, "formerly", "b"), ("services", 0, "any_of", ["a", "b2"]))) == []

    adopt(desk, gone)
    desk.run("retire", "b", "--at", "2026-01-01")
    assert review(desk, gone) == []


def test_with_no_inventory_being_unlisted_is_the_rule(tmp_path):
    assert review(Desk(tmp_path, {}, outage("a")), {}) == []


def test_joining_two_histories_by_formerly_is_reported_and_so_is_parting_them(desk):
    desk.record(outage("other"))
    joined = edited((*B, "formerly", ["other"]))
    assert (
        "adds the records of other. That changes finished months (2025-11 to 2025-12) of b." in review(desk, joined)[0]
    )
    adopt(desk, joined, at("2025-12-15"))
    assert any("no longer names other" in line and "of b." in line for line in review(desk, SETTINGS))
