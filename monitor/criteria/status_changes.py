"""Status and alarm reports, as they came. `holding` says how long each holds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from monitor.spans.sets import Flags, Ints, firsts, ints, keys_of, lane_of, lasts, moved, second_of

# It lies above every time, so that the other stamps are stored as they are in every format of the ledger.
_UNKNOWN = 1 << 50


@dataclass(frozen=True, slots=True, eq=False)
class StatusChanges:
    """Distinct reports in order of time.

    A stamp is twice the millisecond, plus one for a bad report, or plus `_UNKNOWN` for one that says `unknown`.
    """

    keys: Ints
    stamps: Ints

    def __len__(self) -> int:
        return len(self.keys)

    @staticmethod
    def empty() -> StatusChanges:
        return StatusChanges(ints(), ints())

    @staticmethod
    def stamp(millisecond: int, bad: bool, unknown: bool = False) -> int:
        """Plain arithmetic, so it takes columns too. An unknown report is not bad, whatever `bad` says."""
        return millisecond * 2 + (bad > unknown) + unknown * _UNKNOWN

    @staticmethod
    def ordered(keys: Ints, stamps: Ints) -> StatusChanges:
        """An unknown report loses to any other with the very same time, and is dropped."""
        unknown = stamps >= _UNKNOWN
        order = np.lexsort((2 * (stamps & ~_UNKNOWN) + 3 * unknown, keys))
        reports = StatusChanges(keys[order], stamps[order])
        return reports.where(reports._new_time | (firsts(reports.stamps) & ~unknown[order]))

    @staticmethod
    def union(parts: Iterable[StatusChanges]) -> StatusChanges:
        filled = [part for part in parts if len(part)]
        if len(filled) < 2:
            return filled[0] if filled else StatusChanges.empty()
        return StatusChanges.ordered(
            np.concatenate([p.keys for p in filled]), np.concatenate([p.stamps for p in filled])
        )

    @property
    def lanes(self) -> Ints:
        return lane_of(self.keys)

    @property
    def bad(self) -> Flags:
        return self.stamps & 1 == 1

    @property
    def unknown(self) -> Flags:
        """These end the hold of the report before them, and say nothing."""
        return self.stamps >= _UNKNOWN

    @property
    def _new_time(self) -> Flags:
        return firsts(self.keys) | firsts(self.stamps & ~(_UNKNOWN | 1))

    @property
    def flaps(self) -> Flags:
        """Two opposite reports with the very same time. They spoil their second and set no state."""
        new_time = self._new_time
        return ~(new_time & lasts(new_time))

    def where(self, keep: Flags) -> StatusChanges:
        return StatusChanges(self.keys[keep], self.stamps[keep])

    def on(self, lane_flags: Flags) -> StatusChanges:
        return self.where(lane_flags[self.lanes])

    def moved(self, lanes: Ints) -> StatusChanges:
        return StatusChanges.ordered(moved(self.keys, lanes), self.stamps)

    def dated(self, second: int) -> StatusChanges:
        """The same reports, at the start of that second. There must be at most one on a lane."""
        return StatusChanges(keys_of(self.lanes, second), 2_000 * second + self.bad + self.unknown * _UNKNOWN)

    def since(self, start: Ints, before: int = 1) -> StatusChanges:
        """Those from `start[lane]` on, and the last few before it that set a state."""
        keep = second_of(self.keys) >= start[self.lanes]
        earlier = np.flatnonzero(~keep & ~self.flaps)
        lanes = self.lanes[earlier]
        keep[earlier[lanes.searchsorted(lanes, side="right") - np.arange(len(lanes)) <= before]] = True
        return self.where(keep)
