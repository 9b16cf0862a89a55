"""Sets of seconds, for many streams or connections at once.

Each stream or connection has a numbered *lane*, and the lanes lie end to end on one integer axis:
a *key* is `lane << 33 | second`. A set of seconds is a sorted list of half-open spans of keys.
One numpy call therefore works on a whole network, and cost follows the number of spans,
never the time that they cover.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]

TIME_BITS = 33
# The last second of a lane, in the year 2242. The rest keeps neighbouring lanes apart.
FOREVER = (1 << TIME_BITS) - (1 << 20)
_AXIS_END = np.iinfo(np.int64).max


def ints(values: ArrayLike = ()) -> Ints:
    return np.asarray(values, dtype=np.int64)


def keys_of(lanes: ArrayLike, seconds: ArrayLike) -> Ints:
    return (ints(lanes) << TIME_BITS) + np.minimum(np.maximum(ints(seconds), 0), FOREVER)


def lane_of(keys: Ints) -> Ints:
    return keys >> TIME_BITS


def second_of(keys: Ints) -> Ints:
    return keys & ((1 << TIME_BITS) - 1)


def moved(keys: Ints, lanes: Ints) -> Ints:
    """The same seconds, with lane `n` renumbered to `lanes[n]`."""
    return (lanes[lane_of(keys)] << TIME_BITS) + second_of(keys)


def firsts(values: NDArray[np.generic]) -> Flags:
    """Marks the first of each run of equal values."""
    marks = np.ones(len(values), dtype=bool)
    marks[1:] = values[1:] != values[:-1]
    return marks


def lasts(first_marks: Flags) -> Flags:
    """Marks the last of each run, given the marks of the first."""
    marks = np.ones(len(first_marks), dtype=bool)
    marks[:-1] = first_marks[1:]
    return marks


def distinct(values: Ints) -> Ints:
    ordered = _sorted(values)
    return ordered[firsts(ordered)]


def running_total(values: Ints) -> Ints:
    """Element `n` is the sum of the first `n` values."""
    totals = np.zeros(len(values) + 1, dtype=np.int64)
    np.cumsum(values, dtype=np.int64, out=totals[1:])
    return totals


def pick(values: Ints, places: Ints, default: int) -> Ints:
    """`values[places]`, with `default` one step beyond either end."""
    return np.append(values, default)[places]


def count_by_lane(lanes: Ints, size: int) -> Ints:
    return np.bincount(lanes, minlength=size)


def ranges(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """Every pair (n, i) with `low[n] <= i < high[n]`, as two arrays."""
    counts = np.maximum(high - low, 0)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (low - running_total(counts)[:-1])[owners]


@dataclass(frozen=True, slots=True, eq=False)
class Intervals:
    """Sorted, disjoint, half-open intervals of keys."""

    starts: Ints
    ends: Ints

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def lanes(self) -> Ints:
        return lane_of(self.starts)

    @property
    def lengths(self) -> Ints:
        return self.ends - self.starts

    def overlapping(self, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
        """For each range, the first interval that overlaps it and the one after the last."""
        low = np.searchsorted(self.ends, starts, side="right")
        return low, np.where(ends > starts, np.searchsorted(self.starts, ends, side="left"), low)

    def pieces(self, starts: Ints, ends: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """The parts inside each range: their starts, their ends, their range and their interval."""
        theirs, mine = ranges(*self.overlapping(starts, ends))
        return np.maximum(self.starts[mine], starts[theirs]), np.minimum(self.ends[mine], ends[theirs]), theirs, mine

    def place_of(self, keys: Ints) -> Ints:
        """The interval that holds each key, or -1."""
        places = np.searchsorted(self.starts, keys, side="right") - 1
        return np.where(keys < pick(self.ends, places, -1), places, -1)

    def contains(self, keys: Ints) -> Flags:
        return self.place_of(keys) >= 0

    def counter(self, weights: Ints | None = None) -> Callable[[Ints], Ints]:
        """Gives the seconds before each key, on any lane, each counted with the weight of its interval."""
        if not len(self):
            return np.zeros_like
        totals = running_total(self.lengths if weights is None else self.lengths * weights)

        def before(keys: Ints) -> Ints:
            count = self.starts.searchsorted(keys, side="left")
            beyond = np.maximum(self.ends[count - 1] - keys, 0) * (count > 0)
            return totals[count] - (beyond if weights is None else beyond * weights[count - 1])

        return before

    def measure(self, starts: Ints, ends: Ints, weights: Ints | None = None) -> Ints:
        """The seconds inside each range, each counted with the weight of its interval."""
        before = self.counter(weights)
        return before(np.maximum(starts, ends)) - before(starts)


@dataclass(frozen=True, slots=True, eq=False)
class Spans(Intervals):
    """A set of seconds. Spans that touch are joined, so equal sets have equal arrays."""

    @staticmethod
    def empty() -> Spans:
        return Spans(ints(), ints())

    @staticmethod
    def covering(starts: Ints, ends: Ints) -> Spans:
        """The union of intervals in any order."""
        real = ends > starts
        if not real.all():
            starts, ends = starts[real], ends[real]
        # A union depends only on how many intervals are open, so both ends can be sorted apart.
        return Spans._joined(_sorted(starts), _sorted(ends))

    @staticmethod
    def of_seconds(keys: Ints) -> Spans:
        ordered = _sorted(keys)
        return Spans._joined(ordered, ordered + 1)

    @staticmethod
    def _joined(starts: Ints, ends: Ints) -> Spans:
        opens = np.ones(len(starts), dtype=bool)
        opens[1:] = starts[1:] > ends[:-1]
        return Spans(starts[opens], ends[lasts(opens)])

    @staticmethod
    def between(lanes: Ints, start: ArrayLike, end: ArrayLike) -> Spans:
        """One span on each lane."""
        return Spans.covering(keys_of(lanes, start), keys_of(lanes, end))

    @staticmethod
    def listed(rows: Iterable[tuple[int, int, int]]) -> Spans:
        """From a lane, a start and an end for each span."""
        return Spans.between(*ints(list(rows)).reshape(-1, 3).T)

    @staticmethod
    def union(parts: Iterable[Spans]) -> Spans:
        filled = [part for part in parts if len(part)]
        if len(filled) < 2:
            return filled[0] if filled else Spans.empty()
        return Spans.covering(np.concatenate([p.starts for p in filled]), np.concatenate([p.ends for p in filled]))

    @staticmethod
    def at_least(starts: Ints, ends: Ints, needed: Ints) -> Spans:
        """The seconds that `needed[lane]` or more of the intervals cover. A need is at least 1."""
        starts, ends = _sorted(starts), _sorted(ends)
        edges = distinct(np.concatenate([starts, ends]))
        depth = np.searchsorted(starts, edges, side="right") - np.searchsorted(ends, edges, side="right")
        deep = np.flatnonzero((depth >= needed[lane_of(edges)]) & (depth > 0))
        return Spans._joined(edges[deep], edges[deep + 1])

    def __or__(self, other: Spans) -> Spans:
        return Spans.union([self, other])

    def __and__(self, other: Spans) -> Spans:
        few, many = sorted([self, other], key=len)
        return Spans(*many.pieces(few.starts, few.ends)[:2]) if len(few) else few

    def __invert__(self) -> Spans:
        return Spans(np.concatenate([[-1], self.ends]), np.concatenate([self.starts, [_AXIS_END]]))

    def __sub__(self, other: Spans) -> Spans:
        return self & ~other if len(other) and len(self) else self

    def where(self, keep: Flags) -> Spans:
        return Spans(self.starts[keep], self.ends[keep])

    def on(self, lane_flags: Flags) -> Spans:
        return self.where(lane_flags[self.lanes])

    def copied(self, sources: Ints, targets: Ints, start: ArrayLike = 0, end: ArrayLike = FOREVER) -> tuple[Ints, Ints]:
        """The intervals of each source lane between `start` and `end`, laid on its target lane."""
        starts, ends, pair, _ = self.pieces(keys_of(sources, start), keys_of(sources, end))
        shift = (targets - sources)[pair] << TIME_BITS
        return starts + shift, ends + shift

    def moved(self, lanes: Ints) -> Spans:
        return Spans.covering(moved(self.starts, lanes), moved(self.ends, lanes))

    def seconds(self, lane: int) -> list[tuple[int, int]]:
        """One lane's spans, in Unix time."""
        low, high = np.searchsorted(self.starts, [lane << TIME_BITS, (lane + 1) << TIME_BITS])
        return list(
            zip(second_of(self.starts[low:high]).tolist(), second_of(self.ends[low:high]).tolist(), strict=True)
        )


def _sorted(keys: Ints) -> Ints:
    # Keys mostly come as a few sorted runs, which the stable sort merges several times faster.
    return keys if (keys[1:] >= keys[:-1]).all() else np.sort(keys, kind="stable")
