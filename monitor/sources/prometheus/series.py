"""From one series' samples to runs of seconds that were up or down.

A sample speaks from its own second for one scrape interval, or up to the next sample if that is only a little
late. So where an exporter was down and left no samples, nothing speaks.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.spans.sets import Ints, firsts, ints, lasts

UP, DOWN, NEITHER = 1, 0, -1
# Prometheus itself takes a series as gone after five minutes.
LONGEST_INTERVAL = 300
# An interval is told from this many gaps between samples.
_GAPS = 7
# Of fewer, the second shortest may well be a hole, so the shortest is taken.
_FEW_GAPS = 4


class Run(NamedTuple):
    start: int
    end: int
    # None where the samples turn to a value that means neither.
    up: bool | None


class Series:
    """It keeps its last few samples, so it gives the same seconds however the samples are cut into pieces."""

    def __init__(self, interval: int | None) -> None:
        self._configured = interval
        self._milliseconds, self._states = ints(), ints()
        # That of the latest sample.
        self.interval = interval or 1
        self.too_rare = False

    @property
    def latest(self) -> int:
        """The second of its latest sample."""
        return int(self._milliseconds[-1]) // 1_000 if len(self._milliseconds) else 0

    def count_new(self, milliseconds: Ints) -> int:
        if not len(self._milliseconds):
            return len(milliseconds)
        return len(milliseconds) - int(milliseconds.searchsorted(self._milliseconds[-1], side="right"))

    def add(self, milliseconds: Ints, states: Ints) -> Iterator[Run]:
        """The samples must be new. The runs may repeat seconds that it gave before."""
        # The last of the earlier samples is judged again, now that its successor is known. So is a young series.
        first = _GAPS if len(self._milliseconds) > _GAPS else 0
        milliseconds = np.concatenate([self._milliseconds, milliseconds])
        states = np.concatenate([self._states, states])
        self._milliseconds, self._states = milliseconds[-_GAPS - 1 :].copy(), states[-_GAPS - 1 :].copy()

        gaps = np.diff(milliseconds)
        if self._configured:
            intervals = np.full(len(milliseconds), self._configured)
        else:
            intervals = _intervals(gaps)
            self.too_rare = bool(intervals[-1] > LONGEST_INTERVAL)
            intervals[intervals > LONGEST_INTERVAL] = 1
        self.interval = int(intervals[-1])
        starts = milliseconds // 1_000
        ends = starts + intervals
        followed = gaps < intervals[:-1] * 1_500
        ends[:-1] = np.where(followed, np.maximum(ends[:-1], starts[1:]), ends[:-1])
        # Only the turn is given, since the later samples of such a run add nothing.
        turns = firsts(states) & (states == NEITHER)
        unknown = (Run(second, second + 1, None) for second in starts[first:][turns[first:]].tolist())
        return chain(_runs(starts[first:], ends[first:], states[first:]), unknown)


def _intervals(gaps: Ints) -> Ints:
    """For each sample, the second shortest of the gaps that lead up to it.

    Missed scrapes make gaps too long, and a restart of Prometheus makes one too short.
    """
    if len(gaps) < 2:
        return np.ones(len(gaps) + 1, dtype=np.int64)
    seconds = np.maximum((gaps + 500) // 1_000, 1)
    if len(gaps) < _FEW_GAPS or seconds.min() == seconds.max():
        found = np.full(len(gaps) + 1, seconds.min())
    else:
        found = np.partition(sliding_window_view(seconds, min(_GAPS, len(gaps))), 1, axis=1)[:, 1]
        # The first samples have too few gaps before them, and go by those that follow.
        found = np.concatenate([np.full(len(gaps) + 1 - len(found), found[0]), found])
    return found


def _runs(starts: Ints, ends: Ints, states: Ints) -> Iterator[Run]:
    opens = firsts(states)
    opens[1:] |= starts[1:] > ends[:-1]
    runs = zip(starts[opens].tolist(), ends[lasts(opens)].tolist(), states[opens].tolist(), strict=True)
    return (Run(start, end, state == UP) for start, end, state in runs if state != NEITHER)
