"""How far the running figures settle. Any checkpoint gives the same figures; a good one avoids work."""

import numpy as np

from monitor.accounting.subjects import Subjects
from monitor.criteria.evidence import Evidence
from monitor.criteria.g826 import SEP_LONGEST
from monitor.criteria.machine import LONGEST_HOLE, reach
from monitor.criteria.streams import Kind
from monitor.spans.sets import FOREVER, Ints, ints, keys_of, lane_of, moved, pick, second_of

# A quiet connection keeps this much unsettled, so that a day's record or a day's backlog is not late.
OPEN_SECONDS = 26 * 3_600
# A busy one keeps this many items, and waits this long for a stream that has fallen behind the others.
OPEN_ITEMS = 256
PATIENCE = 3_600
# With more than this unsettled, a group settles beyond the horizon, and is computed again later.
MOST_OPEN_ITEMS = 500_000


def guards(subjects: Subjects, evidence: Evidence) -> Ints:
    """By subject: how far after a second the evidence can lie that decides it."""
    interval = subjects.interval.copy()
    probes = evidence.scale.on(subjects.kind == Kind.LOOPBACK)
    np.maximum.at(interval, probes.lanes, probes.values)
    # The floor covers the default ten-second rule, so that a new stream seldom widens a guard.
    run = np.maximum(np.maximum(subjects.enter, subjects.exit), SEP_LONGEST + 1)
    by_family = np.full(len(subjects), reach(ints(SEP_LONGEST + 1)) + LONGEST_HOLE + 2)
    np.maximum.at(by_family, subjects.family[subjects.owner], reach(run) + LONGEST_HOLE + 1 + np.maximum(interval, 1))
    return by_family[subjects.family]


def choose_checkpoints(subjects: Subjects, tail: Evidence, present: int, horizon: Ints, guard: Ints) -> Ints:
    families = subjects.family[subjects.owner]
    items = np.sort(moved(np.concatenate(list(tail.positions())), families))
    place = items.searchsorted(keys_of(subjects.family, FOREVER)) - OPEN_ITEMS
    oldest_open = pick(items, np.maximum(place, -1), -1)
    wanted = np.where(lane_of(oldest_open) == subjects.family, second_of(oldest_open), 0)

    heard = np.zeros(len(subjects.streams), dtype=np.int64)
    np.maximum.at(heard, tail.seen.lanes, second_of(tail.seen.ends))
    awaited = heard > present - PATIENCE - subjects.stale_after[subjects.owner]
    slowest = np.full(len(subjects), present)
    np.minimum.at(slowest, families[awaited], heard[awaited])
    wanted = np.minimum(np.maximum(wanted, present - OPEN_SECONDS), slowest[subjects.family])

    limit = np.full(len(subjects), present)
    np.minimum.at(limit, subjects.family, horizon)
    safe = np.minimum(wanted, limit[subjects.family])
    crowded = (second_of(items) >= safe[lane_of(items)]).sum() > MOST_OPEN_ITEMS
    return (wanted if crowded else safe) - guard
