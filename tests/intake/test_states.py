"""Reports that are neither plainly good nor bad."""

import pytest

from tests.support.figures import report_of, status

START = 1_750_000_000


def seconds(records):
    row = report_of({}, records, (START, START + 100))["connections"]["c"]
    return row["available_seconds"], row["unavailable_seconds"], row["unknown_seconds"]


def alarm(second, state, **fields):
    return {"type": "alarm", "connection": "c", "time": START + second, "name": "LOS", "state": state, **fields}


@pytest.mark.parametrize("fields", [{}, {"polled_seconds": 30}])
def test_an_unknown_status_ends_the_hold(fields):
    records = [status("c", START, "inactive"), status("c", START + 10, "unknown") | fields]
    assert seconds([*records, status("c", START + 70, "active")]) == (30, 10, 60)


def test_an_unknown_alarm_ends_the_hold():
    assert seconds([alarm(0, "raised"), alarm(10, "unknown"), alarm(70, "cleared")]) == (30, 10, 60)


def test_an_alarm_is_bad_only_while_it_affects_service():
    effects = {10: False, 20: True, 50: "NSA", 80: None}
    alarms = [alarm(second, "raised", service_affecting=effect) for second, effect in effects.items()]
    assert seconds([status("c", START, "active"), *alarms]) == (50, 50, 0)
