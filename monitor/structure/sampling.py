"""ITU-T X.147 Appendix I: the availability and MTBSO of a connection that is tested now and then, not watched."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from monitor.structure.confidence import binomial_limits, poisson_limits

# Samples this far apart are taken to be independent.
SPACING_SECONDS = 7 * 3_600
SHORTEST_INTERVAL = 30 * 60
LONGEST_INTERVAL = 3 * 3_600
# A tester needs a moment between two samples.
_LONGEST_PAUSE = 60


class Sample(NamedTuple):
    start: float
    seconds: float
    passed: bool


@dataclass(frozen=True)
class AvailabilityEstimate:
    samples: int
    passed: int
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class MtbsoEstimate:
    """With no failure there is only a lower limit."""

    intervals: int
    # The Appendix's A and F.
    available_seconds: float
    failures: int
    value: float | None
    low: float
    high: float | None


def samples_of(passed: Iterable[tuple[int, int]], failed: Iterable[tuple[int, int]], seconds: int) -> list[Sample]:
    """Cuts spans back into the samples that they were joined from."""
    samples = []
    for spans, verdict in ((passed, True), (failed, False)):
        for start, end in spans:
            count = max(1, round((end - start) / seconds))
            length = (end - start) / count
            samples += [Sample(start + number * length, length, verdict) for number in range(count)]
    return sorted(samples)


def estimate_availability(samples: Sequence[Sample], confidence: float) -> AvailabilityEstimate | None:
    """The share that passed, among samples far enough apart. The choice never looks at their results."""
    chosen: list[Sample] = []
    for sample in samples:
        if not chosen or sample.start - chosen[-1].start >= SPACING_SECONDS - _LONGEST_PAUSE:
            chosen.append(sample)
    if not chosen:
        return None
    passed = sum(sample.passed for sample in chosen)
    fewest, most = binomial_limits(len(chosen) - passed, len(chosen), confidence)
    return AvailabilityEstimate(len(chosen), passed, passed / len(chosen), 1 - most, 1 - fewest)


def estimate_mtbso(samples: Sequence[Sample], confidence: float, edge_sample: bool = True) -> MtbsoEstimate | None:
    """A / F. With `edge_sample`, an interval's last sample is the extra one: it can add to F, but never to A.

    Without it, an outage that begins in an interval's last sample is missed while its time still counts, and the
    estimate is too high by up to a fifth.
    """
    intervals = failures = 0
    available = 0.0
    for interval in _intervals(samples, edge_sample):
        if interval[0].passed:
            failure = next((place for place, sample in enumerate(interval) if not sample.passed), None)
            counted = len(interval) - edge_sample if failure is None else failure
            intervals += 1
            failures += failure is not None
            available += sum(sample.seconds for sample in interval[:counted])
    if not available:
        return None
    fewest, most = poisson_limits(failures, confidence)
    value, high = (available / failures, available / fewest) if failures else (None, None)
    return MtbsoEstimate(intervals, available, failures, value, available / most, high)


def _intervals(samples: Sequence[Sample], edge_sample: bool) -> Iterator[Sequence[Sample]]:
    runs = list(_runs(samples))
    tests_intervals = any(map(_long_enough, runs))
    for run in runs:
        if not _long_enough(run):
            # A tester may stop at the first failure. To drop those intervals would drop only failures.
            if tests_intervals and not run[-1].passed and all(sample.passed for sample in run[:-1]):
                yield run
            continue
        most = max(1, round(LONGEST_INTERVAL / run[0].seconds))
        for first in range(0, len(run), most):
            if _long_enough(interval := run[first : first + most + edge_sample]):
                yield interval


def _runs(samples: Sequence[Sample]) -> Iterator[list[Sample]]:
    run: list[Sample] = []
    for sample in samples:
        if run and sample.start - (run[-1].start + run[-1].seconds) > _LONGEST_PAUSE:
            yield run
            run = []
        run.append(sample)
    if run:
        yield run


def _long_enough(run: Sequence[Sample]) -> bool:
    return run[-1].start + run[-1].seconds - run[0].start >= SHORTEST_INTERVAL - _LONGEST_PAUSE
