"""The forms: what they are filled in with, what their previews say, and that saving does just that."""

import html
import random
import re
import time
from datetime import UTC, datetime

import pytest

from monitor.parsing.zones import typed_time
from monitor.web.pages.forms import FORMS
from tests.support.figures import status
from tests.support.monitor import running
from tests.web.markup import words
from tests.web.network import DAY, ODD_LABEL, iso, outage

NOW = int(time.time())
# In the middle of last month.
CUT = int(datetime.now(UTC).replace(day=1, hour=12, minute=0, second=0).timestamp()) - 15 * DAY
MONTH = iso(CUT)[:7]
GOLD = {"availability": "99.9%", "currency": "EUR", "credits": [{"below": "99.9%", "percent": 10}]}
SETTINGS = {
    "timezone": "Europe/Berlin",
    "slas": {"gold": GOLD},
    "connections": [{"id": name, "sla": "gold", "charge": 500} for name in ("a", "b", "c")],
    "services": [{"id": "chain", "all_of": ["a", "c"], "sla": "gold"}],
}


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    with running(tmp_path_factory.mktemp("forms"), SETTINGS) as monitor:
        monitor.post([status(name, NOW - 100 * DAY, "active") for name in "abc"])
        monitor.post([*outage("a", CUT, 7_200), *outage("b", CUT + 2, 7_200)])
        yield monitor


def fields_of(page):
    """What a browser would send."""
    found = dict(re.findall(r'<input (?:type="hidden" )?name="(\w+)" value="([^"]*)"', page))
    found |= dict(re.findall(r'<textarea name="(\w+)"[^>]*>(.*?)</textarea>', page, re.S))
    found |= dict.fromkeys(re.findall(r'type="checkbox" name="(\w+)" checked', page), "on")
    found |= dict(re.findall(r'<select name="(\w+)".*?<option value="([\w-]+)" selected', page, re.S))
    return {name: html.unescape(value) for name, value in found.items()}


def save(monitor, path, page, **more):
    digest = re.search(r'name="save" value="(\w+)"', page)[1]
    return monitor.http.post(path, data=fields_of(page) | {"save": digest} | more)


def preview(monitor, path, query, **typed):
    return monitor.http.post(path, data=fields_of(monitor.http.get(path, params=query).text) | typed).text


def verdicts(monitor):
    report = monitor.http.get("/api/v1/report", params={"month": MONTH}).json()
    return {
        row.get("connection") or row["service"]: row["verdict"] for row in report["connections"] + report["services"]
    }


def cancel(monitor, saved, kind):
    number = re.search(r"\d+$", saved.headers["location"])[0]
    page = monitor.http.get("/cancel", params={"kind": kind, "id": number}).text
    assert save(monitor, "/cancel", page).status_code == 400
    assert save(monitor, "/cancel", page, reason="Wrong").status_code == 303
    assert monitor.http.get("/cancel", params={"kind": kind, "id": number}).status_code == 409
    return page


BREACHED = {"a": "breached", "b": "breached", "c": "met", "chain": "breached"}


def test_an_excuse_does_what_its_preview_says_and_so_does_its_cancellation(monitor):
    page = preview(
        monitor, "/excuse", {"incident": "a", "at": iso(CUT)}, category="customer", reason=ODD_LABEL, by="Ana"
    )
    assert "3 verdicts or credits change" in words(page, "summary")
    assert re.search(r" a \w+ \d+ Breached → Met 10% \(.*?50\.00.*?\) → - ", words(page, "changes"))
    assert ODD_LABEL not in page
    assert verdicts(monitor) == BREACHED

    saved = save(monitor, "/excuse", page)
    assert save(monitor, "/excuse", page).headers["location"] == saved.headers["location"]
    assert set(verdicts(monitor).values()) == {"met"}
    assert "Met → Breached" in words(cancel(monitor, saved, "maintenance window"), "changes")
    assert verdicts(monitor) == BREACHED
    events = words(monitor.http.get("/audit").text, "events")
    assert re.search(r"Cancelled maintenance window 1 Wrong .* Ana Added maintenance window 1 ", events)


def test_the_preview_of_a_withdrawal_has_the_services_that_rest_on_the_connection(monitor):
    query = {"name": "a", "start": iso(CUT), "end": iso(CUT + 7_200)}
    page = preview(monitor, "/withdraw", query, reason="Probe broke")
    assert re.findall(r"(\w+) \w+ \d+ Breached → Met", words(page, "changes")) == ["chain", "a"]
    saved = save(monitor, "/withdraw", page)
    assert verdicts(monitor) == BREACHED | {"a": "met", "chain": "met"}
    assert "Probe broke" in words(monitor.http.get("/service?name=chain").text, "withdrawals")
    cancel(monitor, saved, "withdrawal")


def test_a_preview_names_the_months_that_it_did_not_compare(monitor):
    typed = {"start": iso(CUT - 500 * DAY), "end": iso(NOW), "category": "planned", "reason": "Typo"}
    effect = words(preview(monitor, "/excuse", {"name": "b"}, **typed), "effect")
    assert "Not compared, and may change too" in effect
    assert "Breached → Excluded" in effect


def test_a_mute_changes_no_verdict_and_is_shown(monitor):
    page = preview(monitor, "/mute", {"name": "b"}, start="now", reason="Noisy")
    assert "It changes no figure" in words(page, "effect")
    saved = save(monitor, "/mute", page)
    assert re.search("Muted until .* Noisy", words(monitor.http.get("/connection?name=b").text, "now"))
    cancel(monitor, saved, "maintenance window")


def test_a_form_that_was_changed_after_its_preview_is_previewed_again(monitor):
    typed = {"start": "tomorrow 23:00", "end": "01:00", "category": "planned", "reason": "Splice"}
    page = preview(monitor, "/schedule", {"name": "b"}, **typed)
    assert re.search(r"from \d+ \w+ \d+, 23:00:00 to \d+ \w+ \d+, 01:00:00", words(page, "effect"))
    again = save(monitor, "/schedule", page, names="", all="on")
    assert again.status_code == 200
    assert "covers everything" in words(again.text, "effect")
    assert "Splice" not in monitor.http.get("/api/v1/maintenance").text


def test_a_form_that_names_nothing_is_refused(monitor):
    typed = {"start": "tomorrow 23:00", "end": "01:00", "category": "planned", "reason": "Splice"}
    assert "tick Everything" in preview(monitor, "/schedule", {}, **typed)
    refused = monitor.http.post("/api/v1/maintenance", json=typed | {"connections": []})
    assert (refused.status_code, "`all`" in refused.text) == (400, True)


@pytest.mark.parametrize(("whole", "down"), [({}, 0), ({"whole": "true"}, 600)])
@pytest.mark.parametrize("by_form", [True, False])
def test_a_repeating_window_keeps_its_past_unless_it_is_cancelled_whole(monitor, by_form, whole, down):
    name = f"line-{by_form}-{down}"
    monitor.post(outage(name, CUT - DAY, 600))
    window = {
        "connections": [name],
        "start": iso(CUT - DAY),
        "duration": "1h",
        "repeat": "FREQ=DAILY",
        "reason": "Nightly",
    }
    number = monitor.http.post("/api/v1/maintenance", json=window).json()["id"]
    if by_form:
        page = monitor.http.get("/cancel", params={"kind": "maintenance window", "id": number} | whole).text
        assert save(monitor, "/cancel", page, reason="Over").status_code == 303
    else:
        monitor.http.delete(f"/api/v1/maintenance/{number}", params=whole).raise_for_status()
    (row,) = monitor.http.get("/api/v1/report", params={"month": MONTH, "connection": name}).json()["connections"]
    assert row["unavailable_seconds"] == down


def test_an_outage_can_be_left_out_of_an_acknowledgement(monitor):
    address = {"name": "a", "at": iso(CUT + 5)}
    typed = {"names": "a\r\nchain", "ticket": "T-9", "by": "Ana"}
    assert "no outage in this incident" in monitor.http.post("/incident", params=address, data={"names": "c"}).text
    assert monitor.http.post("/incident", params=address, data=typed).status_code == 303
    found = monitor.http.get("/api/v1/incidents", params={"from": iso(CUT - 9)}).json()["incidents"]
    assert [(each["connections"], bool(each["acknowledged"]), len(each["notes"])) for each in found] == [
        (["a"], True, 1),
        (["b"], False, 0),
    ]
    for kind in ("acknowledgement", "note"):
        save(monitor, "/cancel", monitor.http.get("/cancel", params={"kind": kind, "id": 1}).text, reason="Wrong")
    after = monitor.http.get("/api/v1/incidents", params={"from": iso(CUT - 9)}).json()["incidents"]
    assert [(each["id"], each["acknowledged"]) for each in after] == [(each["id"], None) for each in found]


def test_a_time_in_the_repeated_hour_keeps_its_offset_in_a_form():
    first = int(datetime(2026, 10, 25, 0, 30, tzinfo=UTC).timestamp())
    typed = [typed_time(second, "Europe/Berlin") for second in (first, first + 3_600)]
    assert typed == ["2026-10-25 02:30:00", "2026-10-25 02:30:00+01:00"]


def test_whatever_is_typed_gets_a_preview_or_a_reason(monitor):
    chance = random.Random(16)
    odd = ["", "\0", "now", "1970-01-01", "2200-12-31", "9" * 30, "a=", "x\ny=z", "FREQ=DAILY", "chain", ODD_LABEL, "é"]
    usual = {"names": "b", "start": iso(NOW), "end": iso(NOW + 60), "at": iso(CUT), "category": "planned"}
    usual |= {"reason": "r", "text": "t"}
    answers = set()
    for key, form in FORMS.items():
        for field in form.fields:
            for text in chance.sample(odd, 2):
                answer = monitor.http.post(f"/{key}", data=usual | {field: text})
                assert answer.status_code in (200, 400), (key, field, text)
                assert ODD_LABEL not in answer.text
                answers.add(answer.status_code)
    assert answers == {200, 400}
    assert monitor.http.post("/excuse", content=b"\xff=%ff").status_code == 400


def test_a_correction_is_cancelled_like_any_other_decision(monitor):
    number = monitor.http.post("/api/v1/corrections", json={"reason": "Typo"}).json()["id"]
    page = monitor.http.get("/cancel", params={"kind": "correction", "id": number}).text
    assert "applies to the past of <b>everything</b>" in page
    assert "are dated again" in page
    audit = monitor.http.get(save(monitor, "/cancel", page, reason="It was right").headers["location"]).text
    assert f"Saved the cancellation of correction {number}." in audit
