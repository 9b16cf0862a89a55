import numpy as np
import pytest

from monitor.structure.confidence import binomial_limits, poisson_at_least, poisson_limits
from monitor.structure.sampling import Sample, estimate_availability, estimate_mtbso, samples_of

HOUR = 3_600


def runs(*texts):
    """One run of consecutive samples a day: + passed and - failed."""
    return [
        Sample(day * 24 * HOUR + place * 300, 300, mark == "+")
        for day, text in enumerate(texts)
        for place, mark in enumerate(text)
    ]


def sampled(rng, mtbso, mttr, intervals, length, stop_at_failure=False):
    """Samples of a connection that alternates between up and down for exponential times."""
    cycles = int(intervals * 8 * HOUR / (mtbso + mttr) * 1.5) + 50
    changes = np.cumsum(rng.exponential([mtbso, mttr], (cycles, 2)))
    starts = np.arange(intervals)[:, None] * 8 * HOUR + np.arange(length) * 300
    up = np.searchsorted(changes, starts + 150) % 2 == 0
    kept = np.cumsum(~up, axis=1) - ~up == 0 if stop_at_failure else np.ones_like(up)
    return [Sample(start, 300, passed) for start, passed in zip(starts[kept].tolist(), up[kept].tolist(), strict=True)]


def test_limits_match_published_tables():
    assert binomial_limits(2, 20, 0.95) == pytest.approx((0.01235, 0.31698), abs=1e-5)
    assert binomial_limits(0, 10, 0.95) == pytest.approx((0, 1 - 0.025**0.1))
    assert binomial_limits(10, 10, 0.95) == pytest.approx((0.025**0.1, 1))
    assert poisson_limits(0, 0.95) == pytest.approx((0, 3.6889), abs=1e-4)
    assert poisson_limits(10, 0.95) == pytest.approx((4.7954, 18.3904), abs=1e-4)


def test_a_poisson_tail_keeps_its_digits():
    assert poisson_at_least(3, 1e-8) == pytest.approx(1e-24 / 6, rel=1e-6, abs=0)
    assert poisson_at_least(2, 3.0) == pytest.approx(1 - 4 * np.exp(-3))
    assert poisson_at_least(0, 0.0) == 1


def test_joined_spans_are_cut_back_into_samples():
    assert samples_of([(0, 600), (900, 1_200)], [(600, 900)], 300) == runs("++-+")


def test_only_samples_seven_hours_apart_count_for_availability():
    hourly = [Sample(hour * HOUR, 300, hour not in (1, 2, 7)) for hour in range(22)]
    found = estimate_availability(hourly, 0.95)
    assert (found.samples, found.passed, found.value) == (4, 3, 0.75)


@pytest.mark.parametrize(
    ("texts", "edge_sample", "samples_in_a", "failures"),
    [
        (["++++++"], False, 6, 0),
        (["+++++++"], True, 6, 0),
        (["++++++-"], True, 6, 1),
        (["++-+-+"], False, 2, 1),
        (["++++++", "-+++++"], False, 6, 0),
        (["+++++++", "++-"], True, 8, 1),
        (["+++++++", "+++", "+"], True, 6, 0),
        (["+" * 10 + "-" + "+" * 62], True, 10 + 36, 1),
    ],
)
def test_what_an_interval_adds(texts, edge_sample, samples_in_a, failures):
    found = estimate_mtbso(runs(*texts), 0.95, edge_sample)
    assert (found.available_seconds, found.failures) == (samples_in_a * 300, failures)


def test_too_little_gives_no_estimate():
    assert estimate_availability([], 0.95) is None
    assert estimate_mtbso(runs("+", "++-", "+++"), 0.95) is None
    unfailed = estimate_mtbso(runs("+" * 7), 0.95)
    assert (unfailed.value, unfailed.high) == (None, None)
    assert unfailed.low == pytest.approx(1_800 / 3.6889, rel=1e-4)


@pytest.mark.parametrize("stop_at_failure", [False, True])
def test_the_intervals_hold_the_true_values_as_often_as_they_claim(stop_at_failure):
    rng, mtbso, mttr = np.random.default_rng(1), 20 * HOUR, 2 * HOUR
    held = []
    for _ in range(150):
        samples = sampled(rng, mtbso, mttr, 300, 13, stop_at_failure)
        availability, between = estimate_availability(samples, 0.9), estimate_mtbso(samples, 0.9)
        held.append((availability.low <= 20 / 22 <= availability.high, between.low <= mtbso <= between.high))
    assert all(0.86 <= share <= 0.98 for share in np.mean(held, axis=0))


def test_the_edge_sample_removes_the_bias():
    samples = sampled(np.random.default_rng(2), 10 * HOUR, 4 * HOUR, 60_000, 6)
    assert estimate_mtbso(samples, 0.95).value == pytest.approx(10 * HOUR, rel=0.06)
    assert estimate_mtbso(samples, 0.95, edge_sample=False).value == pytest.approx(12 * HOUR, rel=0.06)
