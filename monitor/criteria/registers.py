"""Registers: the counts that equipment keeps for each 15 minutes or 24 hours (RFC 3592, RFC 4805).

A register says how many seconds were unavailable, and not which. The equipment has applied the ten-second rule
already, so no machine runs on it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from monitor.spans.levels import Levels
from monitor.spans.sets import Flags, Ints, Spans, firsts, ints, lane_of, moved, pick, second_of

NOT_MEASURED = -1
_COLUMNS = 7


@dataclass(frozen=True, slots=True, eq=False)
class Registers:
    """One for each interval, in order of start and then of length. They lie on the lanes of `near` and `far`."""

    keys: Ints
    seconds: Ints
    uas: Ints
    es: Ints
    ses: Ints
    bbe: Ints
    # 1 where the equipment doubts its own counts.
    suspect: Ints

    def __len__(self) -> int:
        return len(self.keys)

    def columns(self) -> tuple[Ints, ...]:
        return self.keys, self.seconds, self.uas, self.es, self.ses, self.bbe, self.suspect

    @staticmethod
    def empty() -> Registers:
        return _NONE

    @staticmethod
    def merged(keys: Ints, seconds: Ints, uas: Ints, es: Ints, ses: Ints, bbe: Ints, suspect: Ints) -> Registers:
        """From registers in any order. Of two for the same interval, the larger counts win."""
        if not len(keys):
            return _NONE
        order = np.lexsort((seconds, keys))
        keys, seconds = keys[order], seconds[order]
        new = np.flatnonzero(firsts(keys) | firsts(seconds))
        counts = (np.maximum.reduceat(each[order], new).clip(NOT_MEASURED) for each in (uas, es, ses, bbe, suspect))
        return Registers(keys[new], seconds[new], *counts)

    @staticmethod
    def union(parts: Iterable[Registers]) -> Registers:
        filled = [part for part in parts if len(part)]
        if len(filled) < 2:
            return filled[0] if filled else _NONE
        return Registers.merged(*map(np.concatenate, zip(*(part.columns() for part in filled), strict=True)))

    @property
    def lanes(self) -> Ints:
        return lane_of(self.keys)

    @property
    def ends(self) -> Ints:
        return self.keys + self.seconds

    def spans(self) -> Spans:
        return Spans.covering(self.keys, self.ends)

    def where(self, keep: Flags | Ints) -> Registers:
        return Registers(*(column[keep] for column in self.columns())) if len(self) else self

    def on(self, lane_flags: Flags) -> Registers:
        return self.where(lane_flags[self.lanes])

    def moved(self, lanes: Ints) -> Registers:
        return Registers.merged(moved(self.keys, lanes), *self.columns()[1:])

    def since(self, start: Ints) -> Registers:
        """Those that end after `start[lane]`."""
        return self.where(second_of(self.ends) > start[self.lanes])

    def usable(self, recorded: Spans) -> Registers:
        """Finer data wins: a register is not used if it overlaps `recorded` seconds or a shorter register.

        Nor is one that overlaps an earlier one of its own length, since no second may count twice.
        """
        if not len(self):
            return self
        keep = recorded.measure(self.keys, self.ends) == 0
        if (self.keys[1:] < self.ends[:-1]).any():
            keep &= ~self._overlaps_shorter() & ~self._overlaps_earlier_of_its_length()
        return self.where(keep)

    def _overlaps_shorter(self) -> Flags:
        shortness = self.seconds.max() + 1 - self.seconds
        shortest = Levels.highest(self.keys, self.ends, shortness)
        return shortest.total(self.keys, self.ends) > shortness * self.seconds

    def _overlaps_earlier_of_its_length(self) -> Flags:
        order = np.lexsort((self.keys, self.seconds))
        overlaps = np.zeros(len(self), dtype=bool)
        overlaps[order[1:]] = self.keys[order[1:]] < self.ends[order[:-1]]
        overlaps[order[firsts(self.seconds[order])]] = False
        return overlaps

    def placed(self) -> tuple[Spans, Spans]:
        """The available and the unavailable seconds, for registers that do not overlap.

        An interval's UAS are one run, on the side of the neighbour that has more. That joins what can be joined.
        """
        if not len(self):
            return Spans.empty(), Spans.empty()
        uas = np.clip(self.uas, 0, self.seconds)
        places = np.arange(len(self))
        before = np.where(pick(self.ends, places - 1, -1) == self.keys, pick(uas, places - 1, 0), 0)
        after = np.where(pick(self.keys, places + 1, -1) == self.ends, pick(uas, places + 1, 0), 0)
        starts = np.where(after > before, self.ends - uas, self.keys)
        unavailable = Spans.covering(starts, starts + uas)
        trusted = self.where((self.suspect == 0) & (self.uas != NOT_MEASURED))
        return trusted.spans() - unavailable, unavailable


_NONE = Registers(*(ints() for _ in range(_COLUMNS)))
