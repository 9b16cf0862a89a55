"""When a report, a list of outages or a probe stops speaking. Each timeline has its figures and its explanation."""

import pytest

from monitor.config.model import Config
from monitor.figures import checkpoints, live
from monitor.figures.live import LiveFigures
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.hearing import Hearing, Stretch
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.explain import explain
from monitor.reports.period import Period
from monitor.web.pages.overview import Overview
from tests.accounting.scenarios import load, tell
from tests.support.figures import at, errors, status
from tests.support.live import Clock, disagreements, metrics_of

T, HOUR, DAY = at("2026-11-10"), 3_600, 86_400
DOWN, UP, UNKNOWN = range(3)
FOREVER = {"status": {"hold": "forever"}}


def statuses(**seconds):
    return [status("c", T + second, state) for state, own in seconds.items() for second in own]


def alarms(name, **seconds):
    return [each | {"type": "alarm", "name": name} for each in statuses(**seconds)]


def probes(starts, **fields):
    return [{"type": "loopback", "connection": "c", "time": T + each, "replied": True, **fields} for each in starts]


def dropped(start, end, fed=0):
    return Hearing("syslog", {"c": T + fed}, (Stretch("dropped", T + start, T + end),))


def gone(second):
    return Hearing("syslog", {"c": T}, (Stretch("finished", T, T + second),))


def config_of(settings):
    return Config.model_validate({"connections": [{"id": "c", **settings}]})


@pytest.fixture
def ledger(monkeypatch):
    monkeypatch.setattr(live, "REPAIR_WAIT", 1e9)
    monkeypatch.setattr(live, "LONGEST_WAIT", 600)
    with Ledger.open(IN_MEMORY) as ledger:
        yield ledger


def hour_of(ledger, config):
    """The available and the unavailable seconds."""
    (row,) = build_report(ledger, config, Period(T, T + HOUR), present=T + DAY)["connections"]
    return row["available_seconds"], row["unavailable_seconds"]


POLLS = range(0, 150, 30)
LISTED = [{"type": "outage", "connection": "c", "time": T + 100, "end": T + 200}]
# Settings, records and deaf time; the first hour's available and unavailable seconds; the state after it; and what
# `explain` says of its last second. The records are loaded at 2,000 s.
TIMELINES = {
    "a poll lapses after three gaps": (
        {}, statuses(active=POLLS), [], (210, 0), UNKNOWN, "00:02:00Z lapsed after 1m 30s with no further poll"
    ),
    "a quick poll holds for a minute": ({}, statuses(inactive=range(5)), [], (0, 64), UNKNOWN, "lapsed after 1m with"),
    "one change does not hide a poll": (
        {}, statuses(active=POLLS[:4], inactive=[120]), [], (120, 90), UNKNOWN, "lapsed"
    ),
    "two changes are no poll": (
        {}, statuses(active=[0, 30, 60, 120], inactive=[90]), [], (3_570, 30), UP, "has held since"
    ),
    "four reports are no poll": ({}, statuses(active=POLLS[:4]), [], (HOUR, 0), UP, "has held since"),
    "a gap of 15 minutes is still a poll": (
        {}, statuses(active=[-3_000, -2_100, -2_000, -1_900, -1_800]), [], (900, 0), UNKNOWN, "lapsed after 45m"
    ),
    "a longer one is not": (
        {}, statuses(active=[-3_001, -2_100, -2_000, -1_900, -1_800]), [], (HOUR, 0), UP, "has held since"
    ),
    "a poll that is to hold for ever": (FOREVER, statuses(active=POLLS), [], (HOUR, 0), UP, "has held since"),
    "a hold of its own": (
        {"status": {"hold": 600}}, statuses(active=POLLS), [], (720, 0), UNKNOWN, "only for the `hold` of 10m"
    ),
    "an alarm that is repeated does not lapse": ({}, alarms("LOS", raised=POLLS), [], (0, HOUR), DOWN, "has held"),
    "unknown ends a hold": (
        {}, statuses(inactive=[0], unknown=[60]), [], (0, 60), UNKNOWN, "00:01:00Z says that the state is unknown"
    ),
    "unknown loses a tie": ({}, statuses(active=[0], unknown=[0]), [], (HOUR, 0), UP, "has held since"),
    "unknown ends the wait for the next poll": (
        {},
        [status("c", T + 3_500, "active") | {"polled_seconds": 90}, *statuses(unknown=[3_590])],
        [], (90, 0), UNKNOWN, "says that the state is unknown",
    ),
    "a cleared alarm does not speak for one that is unknown": (
        {}, alarms("LOS", cleared=[0]) + alarms("link", unknown=[50]), [], (50, 0), UNKNOWN, "may still be bad"
    ),
    "an endless status hides no dead feed": (
        {}, statuses(active=[0]) + probes([0], seconds=60), [], (60, 0), UNKNOWN, "hide the loss of that feed"
    ),
    "59 good seconds are no feed": ({}, statuses(active=[0]) + probes([0], seconds=59), [], (HOUR, 0), UP, "has held"),
    "an endless status that was asked for": (
        FOREVER, statuses(active=[0]) + probes([0], seconds=60), [], (HOUR, 0), UP, "has held since"
    ),
    "a poll counts beside a dead feed": (
        {}, [*statuses(active=range(0, HOUR, 30)), errors("c", T, 60)], [], (HOUR - 60, 0), UP, "has held since"
    ),
    "an endless status still makes an outage": (
        {}, [*statuses(inactive=[100]), errors("c", T, 60)], [], (60, 3_500), DOWN, "has held since"
    ),
    "deaf time is unknown": (
        {}, statuses(active=[0]), [dropped(3_000, 4_000)], (3_000, 0), UNKNOWN,
        "syslog dropped messages from 2026-11-10T00:50:00Z, so a change would have been missed",
    ),
    "a good report holds again after it": ({}, statuses(active=[0]), [dropped(10, 20)], (3_590, 0), UP, "has held"),
    "a bad one does not": (
        {}, statuses(inactive=[0]), [dropped(10, 20)], (0, 10), UNKNOWN, "the end of the fault that was reported at"
    ),
    "unless the next report ends it": (
        {}, statuses(inactive=[0], active=[100]), [dropped(10, 20)], (3_500, 90), UP, "has held since"
    ),
    "a second bad report does not": (
        {}, statuses(inactive=[0, 100]), [dropped(10, 20)], (0, 3_510), DOWN, "has held since"
    ),
    "a report in a burst counts for its own second": (
        {}, statuses(inactive=[10]), [dropped(10, 11)], (0, 1), UNKNOWN, "may have been missed"
    ),
    "a fault that may last is not hidden by a good status": (
        {}, statuses(active=[0]) + alarms("LOS", raised=[5]), [dropped(10, 20)], (5, 5), UNKNOWN, "may still be bad"
    ),
    "what is measured counts in deaf time, and after it": (
        {}, [*alarms("LOS", raised=[0]), errors("c", T, HOUR)], [dropped(10, 20)], (3_590, 10), UP, "not an SES"
    ),
    "deaf time from before the source fed it": (
        {}, statuses(inactive=[0]), [dropped(10, 20, fed=20)], (0, HOUR), DOWN, "has held since"
    ),
    "a listener that is gone": ({}, statuses(active=[0]), [gone(100)], (100, 0), UNKNOWN, "syslog was stopped"),
    "and another source that took over": ({}, statuses(active=[0, 900]), [gone(100)], (2_800, 0), UP, "has held"),
    "a list vouches up to its load": (
        {"since": T}, LISTED, [], (1_900, 100), UNKNOWN, "no list of outages has been loaded since 2026-11-10T00:33:20Z"
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", TIMELINES)
def test_timeline(name, ledger, monkeypatch):
    settings, records, hearings, seconds, state, words = TIMELINES[name]
    config = config_of(settings)
    load(ledger, config, records, T + 2_000)
    tell(ledger, hearings)
    assert hour_of(ledger, config) == seconds
    samples = metrics_of(LiveFigures(ledger, config, Clock(T + HOUR)))
    assert samples.value("availmon_state", connection="c") == state
    monkeypatch.setattr("time.time", lambda: T + DAY)
    assert words in " ".join(explain(ledger, config, "c", T + HOUR - 1)["why"])


def test_an_interval_that_is_set_later_fills_the_holes_between_stored_probes(ledger):
    # A late probe, a missing one, and then a silence.
    records, config = probes([0, 30, 62, 120, 600]), config_of({"loopback": {"interval": 30}})
    load(ledger, config_of({}), records, T)
    assert (hour_of(ledger, config_of({})), hour_of(ledger, config)) == ((5, 0), (122, 0))


def test_what_is_learnt_days_later_corrects_the_settled_past(ledger, monkeypatch):
    monkeypatch.setattr(checkpoints, "OPEN_SECONDS", 0)
    config, clock = config_of({}), Clock(T + DAY)
    load(ledger, config, statuses(inactive=[0]), T)
    running = LiveFigures(ledger, config, clock)

    def downtime():
        clock.now += DAY
        while running.update():
            pass
        samples = metrics_of(running)
        assert disagreements(samples, ledger, config, clock.now) == []
        return samples.value("availmon_unavailable_seconds", connection="c", window="month")

    assert downtime() == 2 * DAY
    tell(ledger, [dropped(10, 20)])
    assert downtime() == downtime() == 10
    load(ledger, config, statuses(active=[4 * DAY]), T)
    assert downtime() == 4 * DAY - 10


def test_loading_a_list_does_not_flash_its_circuits_up(ledger):
    config = config_of({"since": T})
    load(ledger, config, LISTED, T + DAY)
    assert metrics_of(LiveFigures(ledger, config, Clock(T + DAY))).value("availmon_state", connection="c") == UNKNOWN


def test_what_rests_only_on_lists_is_not_silent(ledger):
    services = [{"id": "both", "all_of": ["c", "d"]}, {"id": "one", "all_of": ["c"]}]
    config = Config.model_validate({"connections": [{"id": name} for name in "cde"], "services": services})
    load(ledger, config, [*LISTED, LISTED[0] | {"connection": "d"}, status("d", T, "active")], T + DAY)
    overview = Overview(ledger, LiveFigures(ledger, config, Clock(T + DAY)))
    subjects = overview.network.groups[0].subjects
    assert [name for name, flag in zip(subjects.names, subjects.only_listed, strict=True) if flag] == ["c", "one"]
    assert [overview.subject(place)[0] for place in overview.conditions["silent"].nonzero()[0]] == ["e", "both"]


def test_a_list_with_no_rows_vouches_for_the_settled_past(ledger):
    config, clock = config_of({"since": T}), Clock(T + 10 * DAY)
    load(ledger, config, LISTED, T + DAY)
    running = LiveFigures(ledger, config, clock)
    before = metrics_of(running).value("availmon_coverage_ratio", connection="c", window="month")
    tell(ledger, lists_loaded=clock.now)
    assert (before, metrics_of(running).value("availmon_coverage_ratio", connection="c", window="month")) == (0.1, 1)
