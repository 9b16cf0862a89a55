import numpy as np
import pytest

from monitor.spans.sets import Spans, ints, keys_of
from monitor.structure.coincidence import coincidences

HOUR, DAY = 3_600, 86_400
YEAR = 365 * DAY


def lanes(*each):
    rows = ints([(lane, *span) for lane, spans in enumerate(each) for span in spans]).reshape(-1, 3)
    return Spans.between(rows[:, 0], rows[:, 1], rows[:, 2])


def found(one, other, watched=((0, YEAR),)):
    return list(coincidences(lanes(one, other), lanes(watched, [(0, YEAR)]), ints([0]), ints([1])))


def test_one_cut_that_takes_both_at_once_is_enough():
    (pair,) = found([(DAY, DAY + HOUR)], [(DAY + 2, DAY + 2 * HOUR)])
    assert (pair.together, pair.began_together, pair.seconds, pair.latest) == (1, 1, HOUR - 2, DAY + 2)
    assert pair.chance == pytest.approx(2 * 61 / YEAR, rel=1e-4)


def test_repeated_overlaps_count_though_they_begin_apart():
    one = [(day * DAY, day * DAY + 2 * HOUR) for day in (10, 50, 90)]
    (pair,) = found(one, [(start + HOUR, end) for start, end in one])
    assert (pair.together, pair.began_together) == (3, 0)
    assert pair.expected_together == pytest.approx(27 * HOUR / YEAR)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ([], []),
        ([(DAY, DAY + 4 * HOUR)], [(DAY + HOUR, DAY + 2 * HOUR)]),
        ([(DAY, DAY + 4 * HOUR)], [(DAY + HOUR + 60 * n, DAY + HOUR + 60 * n + 20) for n in range(30)]),
        ([(DAY, 200 * DAY)], [(day * DAY, day * DAY + 60) for day in range(5, 365, 10)]),
        ([(0, 9 * HOUR)], [(0, 5 * HOUR)]),
    ],
    ids=["no outages", "one overlap", "flapping through an outage", "one is long dead", "down before the period"],
)
def test_what_chance_explains_is_left_alone(one, other):
    assert found(one, other) == []


def test_time_that_was_not_watched_says_nothing():
    outages = [(day * DAY, day * DAY + HOUR) for day in (10, 50, 90)]
    assert found(outages, outages, watched=[(100 * DAY, YEAR)]) == []


@pytest.mark.parametrize(("outages", "mean_seconds"), [(3, 4 * HOUR), (40, HOUR), (200, 60)])
def test_independent_pairs_are_rarely_accused(outages, mean_seconds):
    rng, pairs = np.random.default_rng(outages), 3_000
    owners = np.repeat(np.arange(2 * pairs), rng.poisson(outages, 2 * pairs))
    starts = keys_of(owners, rng.integers(0, YEAR, len(owners)))
    down = Spans.covering(starts, starts + 10 + ints(rng.exponential(mean_seconds, len(owners))))
    watched = Spans.between(np.arange(2 * pairs), 0, YEAR)
    assert len(list(coincidences(down, watched, np.arange(pairs), np.arange(pairs) + pairs))) <= 1
