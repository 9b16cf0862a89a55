from datetime import date

import pytest

from monitor.config.spoken import moment_of, month_of
from tests.support.figures import at

BERLIN = "Europe/Berlin"
NOW = at("2026-12-24T10:30:20+01:00")


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("now", "2026-12-24T10:30:20"),
        ("Yesterday", "2026-12-23T00:00"),
        ("yesterday 23:00", "2026-12-23T23:00"),
        ("tomorrow at 1am", "2026-12-25T01:00"),
        ("23:00", "2026-12-23T23:00"),
        ("9:15:30", "2026-12-24T09:15:30"),
        ("09:00 UTC", "2026-12-24T10:00"),
        ("2h ago", "2026-12-24T08:30:20"),
        ("Nov 2026", "2026-11-01T00:00"),
        ("2026-11", "2026-11-01T00:00"),
        ("8 Nov 2026 01:00", "2026-11-08T01:00"),
        ("20261130", "2026-11-30T00:00"),
        ("20261130100000", "2026-11-30T10:00"),
        ("2026-11-08T01:00:00 02:00", "2026-11-08T00:00"),
        ("1793613600", "2026-11-02T11:00"),
    ],
)
def test_a_time_as_people_type_it(text, meant):
    assert moment_of(text, BERLIN, NOW) == at(f"{meant}+01:00")


def test_a_time_of_day_can_be_the_next_one_or_follow_a_start():
    start = moment_of("23:00", BERLIN, NOW, prefer="future")
    assert start == at("2026-12-24T23:00+01:00")
    assert moment_of("01:00", BERLIN, NOW, after=start) == start + 7_200
    assert moment_of("10:30", BERLIN, NOW, prefer="future") == NOW - 20


@pytest.mark.parametrize(
    "text", ["2026-11", "Nov 2026", "november", "11/2026", "NOV-2026", "202611", "2026 Nov", "last month", "11.2026"]
)
def test_a_month_as_people_type_it(text):
    assert month_of(text, BERLIN, NOW) == date(2026, 11, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a time"),
        ("25:00", "not a time of day"),
        ("03/04/2026", "day first or month first"),
        ("2026-11-10 10:00-12:00", "range of times"),
        ("2026-11-10 10:00 IST", "several meanings"),
    ],
)
def test_what_is_no_time_says_why(text, cause):
    with pytest.raises(ValueError, match=cause):
        moment_of(text, BERLIN, NOW)


def test_what_is_no_month():
    with pytest.raises(ValueError, match="'2026-13' is not a month"):
        month_of("2026-13", BERLIN, NOW)
