"""How far a count has risen lately. Prometheus cannot say so of a series that it was not given."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.spans.sets import Ints

# The range of the rules for flapping and for degrading errors.
RECENT = 900
# The count of a series that does not exist. It is never the least.
ABSENT = np.iinfo(np.int32).max
Counts = NDArray[np.int32]


class _Step(NamedTuple):
    """The counts that changed after the scrape at that time, as they were in it."""

    time: int
    places: Counts
    counts: Counts


class Rise:
    """Gives what `count - min_over_time(count[15m])` would, had every scrape held every count."""

    def __init__(self) -> None:
        self._time = 0
        self._counts: Counts = np.zeros(0, dtype=np.int32)
        self._steps: deque[_Step] = deque()

    def move(self, places: Ints, size: int) -> None:
        """`places` has the new place of each old one, or -1."""
        before, self._counts = self._counts, np.full(size, ABSENT, dtype=np.int32)
        self._counts[places[places >= 0]] = before[places >= 0]
        moved = ((step, places[step.places].astype(np.int32)) for step in self._steps)
        self._steps = deque(_Step(step.time, new[new >= 0], step.counts[new >= 0]) for step, new in moved)

    def observe(self, time: int, counts: Counts) -> Counts:
        changed = np.flatnonzero((counts != self._counts) & (self._counts != ABSENT)).astype(np.int32)
        if len(changed):
            self._steps.append(_Step(self._time, changed, self._counts[changed]))
        self._time, self._counts = time, counts
        while self._steps and self._steps[0].time < time - RECENT:
            self._steps.popleft()
        least = counts.copy()
        for step in self._steps:
            np.minimum.at(least, step.places, step.counts)
        return np.where(counts == ABSENT, 0, counts - least)
