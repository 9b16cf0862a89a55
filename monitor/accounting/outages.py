"""Outages: runs of unavailable seconds with no available second inside them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor.spans.levels import Levels
from monitor.spans.sets import (
    FOREVER,
    Flags,
    Intervals,
    Ints,
    Spans,
    firsts,
    keys_of,
    lane_of,
    lasts,
    pick,
    second_of,
)

NO_OUTAGE = -1


@dataclass(frozen=True, slots=True, eq=False)
class Outages(Intervals):
    """Each runs from its first unavailable second to the end of its last."""

    # In Unix time. It lies before `starts` where the outage began before the timeline does.
    began: Ints
    ongoing: Flags
    available: Spans
    # By lane: the start of the outage that was ongoing where the timeline begins.
    carried: Ints

    @staticmethod
    def find(available: Spans, unavailable: Spans, carried: Ints) -> Outages:
        new_lane = firsts(unavailable.lanes)
        previous = np.where(new_lane, keys_of(unavailable.lanes, 0), np.roll(unavailable.ends, 1))
        recovered = available.measure(previous, unavailable.starts) > 0
        opens = new_lane | recovered
        starts, ends = unavailable.starts[opens], unavailable.ends[lasts(opens)]
        lanes = lane_of(starts)
        began = np.where(recovered[opens] | (carried[lanes] == NO_OUTAGE), second_of(starts), carried[lanes])
        ongoing = available.measure(ends, keys_of(lanes, FOREVER)) == 0
        return Outages(starts, ends, began, ongoing, available, carried)

    def shorter_than(self, limits: Levels) -> Spans:
        """The seconds of each outage in which the limit is above its whole length, unknown seconds included."""
        if not len(limits):
            return Spans.empty()
        starts, ends, outage, limit = limits.pieces(self.starts, self.ends)
        short = (second_of(self.ends) - self.began)[outage] < limits.values[limit]
        return Spans.covering(starts[short], ends[short])

    def open_at(self, seconds: Ints | int) -> Ints:
        """By lane: the start of the outage that nothing before that second has ended, or NO_OUTAGE."""
        lanes = np.arange(len(self.carried))
        origins, limits = keys_of(lanes, 0), keys_of(lanes, seconds)
        last = np.searchsorted(self.starts, limits) - 1
        found = pick(self.starts, last, -1) >= origins
        recovered = self.available.measure(np.where(found, pick(self.starts, last, -1), origins), limits) > 0
        return np.where(recovered, NO_OUTAGE, np.where(found, pick(self.began, last, -1), self.carried))
