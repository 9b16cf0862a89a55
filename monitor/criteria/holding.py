"""How long a status or alarm report holds (X.147 Annex B).

A report holds until the next one, and the next one may never come. Three things end it sooner:

- `hold`, where that is set.
- Where it is not, a poll lapses. A status that keeps repeating itself is polled, so its silence is a dead collector.
- Deaf time, in which the next report may have been missed. Afterwards a good report holds again. A bad one does only
  if the next report is the good one that ends it, which shows that none was missed.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.criteria.deaf import Deafness
from monitor.criteria.status_changes import StatusChanges
from monitor.spans.sets import FOREVER, Flags, Ints, Spans, keys_of, second_of

# A report is a poll if, among this many up to it, enough repeat the state before them and no gap is too long.
POLLS_COMPARED, REPEATS, LONGEST_GAP = 5, 3, 900
# It then holds for this many times the longest gap, and at least for the shortest hold.
GAPS_HELD, SHORTEST_HOLD = 3, 60


class Held(NamedTuple):
    """On the streams' lanes."""

    # The seconds that the reports speak for, and the bad ones among them.
    spoken: Spans
    bad: Spans
    # Those in which a report holds that could have lapsed, and is no poll.
    endless: Spans
    # The seconds that a report would speak for, but for deaf time; and those among them that it would make bad.
    unheard: Spans
    unheard_bad: Spans
    # The seconds in which a report of `unknown` holds.
    unknown: Spans
    # From a bad report's first deaf second, up to and including that of the next report, which decides them all.
    awaiting: Spans


def hold_lengths(states: StatusChanges, hold: Ints, lapses: Flags) -> Ints:
    """For each report, of which none is a flap. `hold` and `lapses` are by lane."""
    lengths, pairs = hold[states.lanes], POLLS_COMPARED - 1
    if len(states) >= POLLS_COMPARED:
        # Lanes lie far apart, so the gap from one to the next is too long.
        longest = sliding_window_view(np.diff(states.keys), pairs).max(axis=1)
        same = (states.bad[1:] == states.bad[:-1]) & (states.unknown[1:] == states.unknown[:-1])
        polled = (longest <= LONGEST_GAP) & (sliding_window_view(same, pairs).sum(axis=1) >= REPEATS)
        polled &= lapses[states.lanes[pairs:]]
        lengths[pairs:][polled] = np.maximum(GAPS_HELD * longest[polled], SHORTEST_HOLD)
    return lengths


def held(reports: StatusChanges, hold: Ints, lapses: Flags, deafness: Deafness, start: Ints, end: int) -> Held:
    """True for the seconds from `start[lane]` to `end`."""
    states = reports.where(~reports.flaps)
    keys, lanes, bad = states.keys, states.lanes, states.bad
    lengths = hold_lengths(states, hold, lapses)
    following = keys_of(lanes, FOREVER)
    following[:-1] = np.minimum(following[:-1], keys[1:])
    expiry = np.minimum(keys_of(lanes, np.minimum(second_of(keys) + lengths, end)), following)

    def holding(chosen: Flags) -> Spans:
        return Spans.covering(keys[chosen], expiry[chosen])

    # Deaf time of any age bears on a bad report.
    looked_from = np.where(bad, keys, np.maximum(keys, keys_of(lanes, start[lanes])))
    deaf_from, deaf_until, report = deafness.within(keys, looked_from, expiry)
    ended_well = np.append(~bad[1:] & ~states.unknown[1:] & (lanes[1:] == lanes[:-1]), False)
    deaf_until = np.where(bad[report] & ~ended_well[report], expiry[report], deaf_until)
    # A report's own second is not in doubt: it was heard.
    unheard = Spans.covering(np.maximum(deaf_from, keys[report] + 1), deaf_until)

    held_bad, unknown = holding(bad), holding(states.unknown)
    bad_seconds = (held_bad - unheard) | Spans.of_seconds(reports.keys[reports.bad & (second_of(reports.keys) < end)])
    return Held(
        spoken=(holding(~states.unknown) - unheard) | bad_seconds,
        bad=bad_seconds,
        endless=holding(lapses[lanes] & (lengths == FOREVER)),
        unheard=unheard - unknown,
        unheard_bad=unheard & held_bad,
        unknown=unknown,
        awaiting=Spans.covering(deaf_from[bad[report]], following[report[bad[report]]] + 1),
    )
