"""What `retention` drops, when, and what it leaves of the figures."""

import logging
from random import Random

import pytest

from monitor.config.model import Config
from monitor.figures.live import LiveFigures
from monitor.figures.retained import latest_limit
from monitor.figures.retention import trim
from monitor.figures.retention_limit import RunningRetention, compact
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger
from monitor.ledger.summary import summary
from monitor.ledger.trimming import retained_from
from monitor.ledger.verifying import verify
from tests.accounting.scenarios import END, MIDNIGHT, START
from tests.ledger.test_store import filled, report
from tests.support.figures import at, errors, status, store
from tests.support.live import Clock, disagreements, metrics_of

DAY = 86_400
JANUARY, FEBRUARY, MARCH, APRIL, NOW = map(at, ("2026-01-01", "2026-02-01", "2026-03-01", "2026-04-01", "2026-06-15"))
GOLD = {"availability": "99.9%", "judge": "worst", "credits": [{"below": "99.9%", "percent": 5}]}
FOR_EVER = Config.model_validate({"slas": {"gold": GOLD}, "defaults": {"path": "E1", "sla": "gold"}})
MONTH = FOR_EVER.model_copy(update={"retention": 30 * DAY})


@pytest.fixture
def ledger():
    with Ledger.open(IN_MEMORY) as ledger:
        yield ledger


def half_a_year(name):
    """With an hour's outage on 10 February, that only `near` shows."""
    days = [errors(name, day, DAY, direction=side) for day in range(JANUARY, NOW, DAY) for side in ("near", "far")]
    return [*days, errors(name, at("2026-02-10"), 3_600, defect=True)]


def february(ledger, config, name="c"):
    row = report(ledger, config, FEBRUARY, MARCH, NOW)["connections"][name]
    return row["verdict"], row["unavailable_seconds"], row["coverage"]


WHOLE, DROPPED = ("breached", 3_600, 1), ("no_data", 0, 0)


@pytest.mark.parametrize("seed", range(12))
def test_it_drops_the_past_and_changes_no_later_second(store_url, seed):
    present = MIDNIGHT + DAY + 50
    with Ledger.open(store_url) as ledger:
        *_, config = filled(ledger, seed)
        before = report(ledger, config, MIDNIGHT, END, present)
        live = LiveFigures(ledger, config, Clock(present))
        trim(ledger, config, MIDNIGHT, present)
        after = report(ledger, config, MIDNIGHT, END, present)
        keys = ("available_seconds", "unavailable_seconds", "unknown_seconds", "outages", "errors")
        for kind in ("connections", "services"):
            for name, row in before[kind].items():
                assert [after[kind][name].get(key) for key in keys] == [row.get(key) for key in keys]
                assert times_of(after[kind][name]) == times_of(row)
        assert {row["ar"] for row in report(ledger, config, START, MIDNIGHT, present)["connections"].values()} == {None}
        assert disagreements(metrics_of(live), ledger, config, present) == []
        verify(ledger.database)


def times_of(row):
    return [(outage["start"], outage["end"]) for outage in row["outage_log"]]


def test_an_outage_that_spans_the_limit_keeps_its_start_as_the_limit_moves_on(ledger):
    config = Config.model_validate({"connections": [{"id": "c"}], "services": [{"id": "s", "all_of": ["c"]}]})
    # One stream begins the outage, and another keeps it going.
    reports = [status("c", JANUARY, "active"), status("c", MARCH - 3 * DAY, "inactive"), status("c", APRIL, "active")]
    store(ledger, config, [*reports, errors("c", MARCH - 3 * DAY - 40, 50, defect=True), errors("c", MARCH - DAY, 20)])
    for limit in (MARCH - DAY, MARCH):
        trim(ledger, config, limit, NOW)
        found = report(ledger, config, MARCH, APRIL, NOW)
        starts = [times_of(row)[0][0] for row in (found["connections"]["c"], found["services"]["s"])]
        assert starts == ["2026-02-25T23:59:20Z"] * 2


def test_a_feed_that_died_before_the_limit_is_still_known_to_be_dead(ledger):
    # Its last run of good seconds is too short to show that it was a feed.
    feed = [errors("c", JANUARY, 600), errors("c", FEBRUARY, 20, defect=True), errors("c", FEBRUARY + 500, 20)]
    store(ledger, FOR_EVER, [status("c", JANUARY, "active"), *feed])
    trim(ledger, FOR_EVER, MARCH, NOW)
    assert report(ledger, FOR_EVER, MARCH, APRIL, NOW)["connections"]["c"]["coverage"] == 0


def test_it_frees_space(store_url):
    random = Random(1)
    with Ledger.open(store_url) as ledger:
        noisy = [errors("c", JANUARY + 600 * n, random.randint(20, 600), errored_blocks=n % 200) for n in range(4_000)]
        store(ledger, MONTH, noisy)
        ledger.fold()
        before = summary(ledger)["folded_bytes"]
        trim(ledger, MONTH, JANUARY + 25 * DAY, NOW)
        assert summary(ledger)["folded_bytes"] < before / 4


def test_a_period_that_it_has_cut_gets_no_verdict(ledger):
    store(ledger, MONTH, half_a_year("c"))
    trim(ledger, MONTH, FEBRUARY + DAY, NOW)
    rows = [report(ledger, MONTH, *month, NOW)["connections"]["c"] for month in ((FEBRUARY, MARCH), (MARCH, APRIL))]
    assert [(row["verdict"], row["terms"]["credit_percent"] or 0) for row in rows] == [("no_data", 0), ("met", 0)]


@pytest.mark.parametrize(
    ("settings", "newest", "limit"),
    [
        ({"retention": "30d"}, "2026-06-15", "2026-04-01"),
        ({"retention": "30d"}, "2026-01-31", "2025-11-01"),
        ({"retention": "30d"}, "2028-01-01", "2026-04-01"),
        ({"retention": "100d"}, "2026-06-15", "2026-03-07"),
        ({"retention": "30d", "timezone": "Asia/Tokyo"}, "2026-06-15", "2026-03-31"),
        ({"retention": "30d", "slas": {"us": {"timezone": "America/Denver"}}}, "2026-06-01T02:00", "2026-03-01"),
        ({"retention": "93d", "slas": {"q": {"period": "quarter"}}}, "2026-05-15", "2026-01-01"),
        ({"retention": "366d", "slas": {"y": {"period": "year"}}}, "2026-06-15", "2025-05-01"),
    ],
)
def test_the_newest_month_and_the_two_before_it_stay_with_what_their_verdicts_need(settings, newest, limit):
    assert latest_limit(Config.model_validate(settings), NOW, at(newest)) == at(limit)


def test_a_large_step_is_described_and_waits_for_a_yes(ledger, caplog):
    store(ledger, MONTH, half_a_year("c"))
    with caplog.at_level(logging.WARNING):
        compact(ledger, MONTH, NOW, agreed=False)
    assert "90 days of evidence, from 2026-01-01T00:00:00Z to 2026-04-01T00:00:00Z" in caplog.text
    assert (retained_from(ledger), february(ledger, MONTH)) == (0, WHOLE)
    compact(ledger, MONTH, NOW + 730 * DAY, agreed=True)
    assert (retained_from(ledger), february(ledger, MONTH)) == (APRIL, DROPPED)


def test_a_step_of_two_days_needs_no_yes(ledger):
    store(ledger, MONTH, half_a_year("c"))
    trim(ledger, MONTH, APRIL - 2 * DAY, NOW)
    compact(ledger, MONTH, NOW, agreed=False)
    assert retained_from(ledger) == APRIL


@pytest.mark.parametrize(("monitors", "restart_hours"), [(1, 99), (3, 99), (1, 2)])
def test_monitors_move_it_by_two_days_in_a_day_whatever_their_clock_says(ledger, monitors, restart_hours):
    ahead = NOW + 730 * DAY
    store(ledger, MONTH, [*half_a_year("c"), errors("c", ahead)])
    elapsed, limits = Clock(0), {}
    for minute in range(0, 30 * 60, 5):
        elapsed.now = 60 * minute
        if minute % (restart_hours * 60) == 0:
            running = [RunningRetention(ledger, elapsed) for _ in range(monitors)]
        for each in running:
            each.apply(MONTH, ahead)
        limits[minute] = retained_from(ledger)
    assert (limits[11 * 60], limits[29 * 60 + 55]) == (0, JANUARY + 2 * DAY)


def test_records_that_are_loaded_again_count_once_they_are_to_be_kept(ledger):
    config = FOR_EVER
    store(ledger, config, half_a_year("c") + half_a_year("other"))
    trim(ledger, MONTH, APRIL, NOW)
    live = LiveFigures(ledger, config, Clock(NOW))
    assert february(ledger, config) == DROPPED

    store(ledger, config, half_a_year("c"))
    assert (february(ledger, config), february(ledger, config, "other")) == (WHOLE, DROPPED)
    assert february(ledger, MONTH) == DROPPED
    assert disagreements(metrics_of(live), ledger, config, NOW) == []


def test_a_service_comes_back_with_the_last_of_its_members(ledger):
    members = [{"id": name, "path": "E1"} for name in "ab"]
    config = Config.model_validate({"connections": members, "services": [{"id": "s", "all_of": ["a", "b"]}]})
    store(ledger, config, half_a_year("a") + half_a_year("b"))
    trim(ledger, config, APRIL, NOW)
    for name, downtime in (("a", 0), ("b", 3_600)):
        store(ledger, config, half_a_year(name))
        assert report(ledger, config, FEBRUARY, MARCH, NOW)["services"]["s"]["unavailable_seconds"] == downtime
        assert disagreements(metrics_of(LiveFigures(ledger, config, Clock(NOW))), ledger, config, NOW) == []


def test_a_limit_in_the_future_hides_no_new_record_and_comes_back(ledger):
    ahead = NOW + 730 * DAY
    store(ledger, MONTH, [errors("c", JANUARY), errors("c", ahead)])
    compact(ledger, MONTH, ahead, agreed=True)
    assert retained_from(ledger) > NOW
    store(ledger, MONTH, [errors("c", NOW - 100, 60, defect=True)])
    for _ in range(2):
        assert report(ledger, MONTH, NOW - DAY, NOW, NOW)["connections"]["c"]["unavailable_seconds"] == 60
        assert disagreements(metrics_of(LiveFigures(ledger, MONTH, Clock(NOW))), ledger, MONTH, NOW) == []
        compact(ledger, MONTH, NOW, agreed=False)
    assert retained_from(ledger) == NOW
