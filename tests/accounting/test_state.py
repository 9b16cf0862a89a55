"""The state now: what is fresh, and when protection is lost."""

import pytest

from monitor.config.model import Config
from monitor.figures.live import LiveFigures
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger
from tests.support.figures import at, errors, status, store
from tests.support.live import Clock, metrics_of

T = at("2026-11-02T10:00")
DOWN, UP, UNKNOWN = 0, 1, 2
CLEARED = {"type": "alarm", "connection": "c", "time": T - 500, "name": "LOS", "state": "cleared"}
FRAMES = {"type": "frames", "connection": "c", "time": T - 300, "seconds": 300, "sent": 9}
REGISTER = {"type": "register", "connection": "c", "time": T - 900, "uas": 0}
PROBE = {"type": "loopback", "connection": "c", "time": T, "replied": True}


def samples_at(now, settings, records):
    config = Config.model_validate(settings)
    with Ledger.open(IN_MEMORY) as ledger:
        ledger.watermarks.expect(["source"], now, lambda _: False)
        store(ledger, config, records)
        return metrics_of(LiveFigures(ledger, config, Clock(now)))


def each_second(count, **fields):
    return [errors("c", T - count + n, **fields) for n in range(count)]


@pytest.mark.parametrize(
    ("settings", "records", "states"),
    [
        ({}, each_second(1), {0: UP, 30: UP, 31: UNKNOWN}),
        ({"stale_after": 5}, each_second(1), {5: UP, 6: UNKNOWN}),
        ({}, each_second(9, defect=True), {0: UP}),
        ({}, each_second(10, defect=True), {0: DOWN, 30: DOWN, 31: UNKNOWN}),
        ({}, [errors("c", T - 30, 21, defect=True), *each_second(9)], {0: DOWN}),
        ({}, [errors("c", T - 30, 20, defect=True), *each_second(10)], {0: UP}),
        ({}, [FRAMES], {330: UP, 331: UNKNOWN}),
        ({"loopback": {"interval": 60}}, [PROBE], {90: UP, 91: UNKNOWN}),
        ({}, [status("c", T, "inactive")], {0: DOWN, 10**7: DOWN}),
        ({"status": {"hold": 10}}, [status("c", T, "active")], {9: UP, 10: UNKNOWN}),
        ({}, [status("c", T, "active"), status("c", T + 100, "inactive")], {99: UP, 100: DOWN}),
        ({}, [CLEARED], {100: UP}),
        ({}, [CLEARED, *each_second(1)], {0: UP, 100: UNKNOWN}),
        ({"requires": ["near", "far"]}, each_second(1), {0: UNKNOWN}),
        ({"since": T - 100, "errors": {"silence": "clean"}}, [], {0: UP, 10**6: UP}),
        ({"since": T, "loopback": {"silence": "lost"}}, [PROBE], {31: UP, 32: DOWN}),
        ({}, [status("c", T - 99, "active"), *each_second(10, defect=True, direction="far")], {30: DOWN, 31: UNKNOWN}),
        ({}, [status("c", T - 99, "active"), *each_second(10, direction="far")], {31: UP}),
        ({"path": "E1"}, [CLEARED | {"time": T, "state": "raised"}], {8: UP, 9: DOWN}),
        ({"path": "E1", "dlci": 16}, [CLEARED | {"time": T, "state": "raised"}], {0: DOWN}),
        ({"probe": "icmp://127.0.0.1"}, [PROBE | {"time": T - 9, "seconds": 9, "replied": False}], {0: UP}),
        ({"probe": "icmp://127.0.0.1"}, [PROBE | {"time": T - 10, "seconds": 10, "replied": False}], {0: DOWN}),
        ({}, [status("c", T - 60, "active") | {"polled_seconds": 60, "poll_interval": 60}], {90: UP, 91: UNKNOWN}),
        ({}, [REGISTER], {1_000: UP, 3_600: UNKNOWN}),
        ({}, [REGISTER | {"uas": 900}], {1_000: DOWN}),
        ({"since": T - 99, "requires": "outage"}, [], {0: UNKNOWN}),
        (
            {"since": T - 99, "requires": "outage"},
            [{"type": "outage", "connection": "d", "time": T, "seconds": 9}],
            {0: UP},
        ),
        ({"since": T - 99}, [{"type": "outage", "connection": "c", "time": T, "end": T + 50}], {49: DOWN, 50: UP}),
    ],
)
def test_state(settings, records, states):
    configuration = {"connections": [{"id": "c", **settings}]}
    found = {
        after: samples_at(T + after, configuration, records).value("availmon_state", connection="c") for after in states
    }
    assert found == states


@pytest.mark.parametrize(
    ("failed", "states", "lost"),
    [
        ("", "111111", ""),
        ("a", "101111", "pair chain quorum"),
        ("c", "111111", "quorum"),
        ("ab", "000011", "either"),
        # `either` still rests on a protected pair, so no single failure can take it down.
        ("d", "111111", ""),
    ],
)
def test_protection(failed, states, lost):
    services = [
        {"id": "pair", "any_of": ["a", "b"]},
        {"id": "series", "all_of": ["a", "b"]},
        {"id": "chain", "all_of": ["pair"]},
        {"id": "quorum", "at_least": 2, "of": ["a", "b", "c"]},
        {"id": "either", "any_of": ["pair", "d"]},
        {"id": "plenty", "any_of": ["a", "b", "c", "d"]},
    ]
    records = [status(name, T, "inactive" if name in failed else "active") for name in "abcd"]
    samples = samples_at(T, {"connections": [{"id": name} for name in "abcd"], "services": services}, records)
    assert "".join(f"{samples.value('availmon_service_state', service=each['id']):.0f}" for each in services) == states
    found = [labels["service"] for labels, value in samples.named("availmon_service_protection_lost") if value]
    assert sorted(found) == sorted(lost.split())


@pytest.mark.parametrize(
    ("failed", "other_leg_reports", "state", "lost"),
    [(True, True, UP, 1), (True, False, UNKNOWN, 1), (False, True, UP, 0), (False, False, UNKNOWN, 0)],
)
def test_a_leg_that_falls_silent_is_as_it_was_last_seen(failed, other_leg_reports, state, lost):
    settings = {"connections": [{"id": "a"}, {"id": "b"}], "services": [{"id": "s", "any_of": ["a", "b"]}]}
    records = [errors("a", T, 20, defect=failed), errors("b", T, 100 if other_leg_reports else 20)]
    samples = samples_at(T + 100, settings, records)
    assert samples.value("availmon_state", connection="a") == UNKNOWN
    assert samples.value("availmon_service_state", service="s") == state
    assert samples.value("availmon_service_protection_lost", service="s") == lost


def test_a_retired_leg_protects_nothing_and_is_not_missed():
    connections = [{"id": "a"}, {"id": "b", "until": T}]
    settings = {"connections": connections, "services": [{"id": "s", "any_of": ["a", "b"]}]}
    records = [status("a", T - 99, "active"), status("a", T + 10, "inactive"), status("b", T - 99, "active")]
    found = [samples_at(now, settings, records) for now in (T - 1, T, T + 10)]
    assert [each.value("availmon_service_state", service="s") for each in found] == [UP, UP, DOWN]
    assert [each.value("availmon_service_protection_lost", service="s") for each in found] == [0, 0, 0]
