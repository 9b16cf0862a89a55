"""The availability state machine of G.826 Annex A and X.147. One machine serves every stream.

    AVAILABLE   --- `enter` consecutive bad seconds --->  UNAVAILABLE, from the first of them
    UNAVAILABLE --- `exit` consecutive good seconds --->  AVAILABLE, from the first of them

A stream starts available. A second that says nothing leaves the state alone. A hole of one or two
such seconds is stepped over without counting; a longer one breaks the run.

A run long enough to cause a transition leaves the machine in the same state whatever the state
before it. So the state at any second is that of the last such run, and no loop is needed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor.spans.sets import FOREVER, Flags, Ints, Spans, keys_of, lane_of

LONGEST_HOLE = 2


@dataclass(frozen=True, slots=True, eq=False)
class Transitions:
    """The runs that were long enough to set the state."""

    starts: Ints
    to_unavailable: Flags

    def after(self, unavailable_from: Ints) -> Transitions:
        """For lanes that were already unavailable when their evidence begins."""
        places = np.searchsorted(self.starts, unavailable_from)
        return Transitions(
            np.insert(self.starts, places, unavailable_from), np.insert(self.to_unavailable, places, True)
        )

    def down(self) -> Spans:
        """Where the machine is in the unavailable state, through unknown seconds too."""
        ends = keys_of(lane_of(self.starts), FOREVER)
        ends[:-1] = np.minimum(ends[:-1], self.starts[1:])
        return Spans.covering(self.starts[self.to_unavailable], ends[self.to_unavailable])


def transitions(spoken: Spans, bad: Spans, enter: Ints, exit_: Ints) -> Transitions:
    """`bad` lies within `spoken`. `enter` and `exit_` are indexed by lane."""
    good = spoken - bad
    starts = np.concatenate([good.starts, bad.starts])
    order = np.argsort(starts, kind="stable")
    starts, ends, is_bad = starts[order], np.concatenate([good.ends, bad.ends])[order], order >= len(good)

    opens_run = np.ones(len(starts), dtype=bool)
    opens_run[1:] = (is_bad[1:] != is_bad[:-1]) | (starts[1:] - ends[:-1] > LONGEST_HOLE)
    runs = np.flatnonzero(opens_run)
    seconds = np.add.reduceat(ends - starts, runs)

    lanes = lane_of(starts[runs])
    decisive = runs[seconds >= np.where(is_bad[runs], enter[lanes], exit_[lanes])]
    return Transitions(starts[decisive], is_bad[decisive])


def reach(run: Ints) -> Ints:
    """The most time that a run of this many seconds can take, holes included."""
    return run * (LONGEST_HOLE + 1)
