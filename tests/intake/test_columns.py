"""The arithmetic on columns, against asking for each value."""

import random
from contextlib import suppress
from datetime import datetime

import pytest

from monitor.intake.name_index import NameIndex
from monitor.intake.time_column import NO_TIME, milliseconds
from monitor.records.batch import RecordBatch, as_ints
from monitor.records.times import Times


def iso_time(chance):
    minutes = ["2025-11-02T10:59", "2025-10-26T02:30", "2025-03-30 02:30", "2025-02-30T10:00", "2025-11-02T24:00"]
    minute = chance.choice([*minutes, "2025-12-31T23:59"])
    fraction = "".join(chance.choices("0123456789", k=chance.choice([0, 0, 1, 2, 3, 6, 9, 12])))
    zone = chance.choice(["Z", "Z", "", "+01:00", "-0500", "z", " CET", "-12:00", " pm"])
    return f"{minute}:{chance.randrange(62):02}{chance.choice('....,') if fraction else ''}{fraction}{zone}"


def damaged_time(chance):
    text, place = iso_time(chance), chance.randrange(30)
    return text[:place] + chance.choice(["", "0", "9", ":", ".", "-", " " * 20]) + text[place + 1 :]


def whole_time(chance):
    usual = 1_762_077_600_123_456_789 // 10 ** chance.choice([0, 3, 6, 9]) + chance.randrange(999)
    return chance.choice([usual, usual, 20251102, 202511021000, 20251102100000, 10 ** chance.randrange(19) - 1])


def fractional_time(chance):
    return round(1_762_077_600 + chance.random(), chance.randrange(8)) * chance.choice([1, 1, 1, 1_000, -1, 1e300])


def any_time(chance):
    odd = chance.choice(["", "é", "2025-11-02T10:00:00Z\0", "1762077600", 10**400, -5])
    return chance.choice([iso_time(chance), whole_time(chance), fractional_time(chance), odd])


@pytest.mark.parametrize("some_time", [iso_time, damaged_time, whole_time, fractional_time, any_time])
@pytest.mark.parametrize("earliest", [None, datetime(2025, 11, 2, 10, 59, 30)])
def test_a_column_of_times_is_read_as_each_would_be(some_time, earliest):
    chance, times = random.Random(1), Times("Europe/Berlin", earliest)
    values = [some_time(chance) for _ in range(1_500)]
    expected = [NO_TIME] * len(values)
    for row, value in enumerate(values):
        with suppress(ValueError):
            expected[row] = times.millisecond(value)
    rows = RecordBatch("status", as_ints(range(len(values))), {"time": values})
    found = milliseconds(rows, "time", times).tolist()
    assert [(value, mine) for value, mine, right in zip(values, found, expected, strict=True) if mine != right] == []
    assert rows.kept.tolist() == [each != NO_TIME for each in expected]
    assert 0 < len(rows.reasons) < len(values)


def test_the_index_gives_each_name_its_own_number():
    chance, index, asked = random.Random(1), NameIndex(), []
    names = ["".join(chance.choices("ab-é", k=chance.choice([0, 1, 7, 8, 9, 16, 17, 30]))) for _ in range(6_000)]
    numbers = {name: number for number, name in enumerate(names, 1) if name and number % 50}

    def look_up(some):
        asked.append(len(some))
        return as_ints([numbers.get(name, 0) for name in some])

    for extra in [[], ["a\0"], ["x" * 64], ["\ud800"], *[[]] * 20]:
        longest = chance.choice([8, 9, 16, 99])
        column = [name for name in chance.sample(names, 3_000) if len(name) <= longest] + extra
        assert index.numbers(column, look_up).tolist() == [numbers.get(name, 0) for name in column]
    assert asked[-1] < len(column) / 2
