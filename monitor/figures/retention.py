"""Drops the evidence that is older than the configured `retention`, and changes no later figure."""

from functools import partial

import numpy as np

from monitor.accounting.decided import Decided
from monitor.accounting.groups import plan
from monitor.accounting.subjects import Subjects
from monitor.accounting.timeline import Carry, judge
from monitor.config.model import Config
from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.figures.anchoring import read_anchored
from monitor.figures.checkpoints import guards
from monitor.figures.history import decided_in, ever_known, present_ids, weights
from monitor.ledger import trimming
from monitor.ledger.partitions import Partitions
from monitor.ledger.probed import with_probed
from monitor.ledger.routing import Router
from monitor.ledger.snapshot import Snapshot
from monitor.ledger.store import Ledger
from monitor.spans.sets import Ints, firsts, lane_of, lasts, second_of

_DAY = 86_400


def trim(ledger: Ledger, config: Config, present: int) -> int | None:
    """The limit moves a day at a time. Returns the new limit, or None if it has not moved."""
    limit = (present - (config.retention or present)) // _DAY * _DAY
    if trimming.retained_from(ledger) >= limit:
        return None
    ledger.fold()
    with ledger.snapshot() as snapshot:
        keep_from = _keep_from(snapshot, with_probed(config, snapshot.entries), limit, present)
    trimming.drop_before(ledger, limit, keep_from)
    return limit


def _keep_from(snapshot: Snapshot, config: Config, limit: int, present: int) -> Ints:
    """By the ledger's lane."""
    groups = plan(ever_known(snapshot, config), (), weights(snapshot, config, limit, limit))
    catalogs = [Catalog(group.connections) for group in groups]
    router = Router(snapshot.catalog, catalogs, present_ids(config))
    router.update(snapshot.lanes)
    decided = decided_in(snapshot, config)
    keep_from = np.zeros(snapshot.lanes, dtype=np.int64)
    for number, evidence in snapshot.scan(router, len(groups)):
        lanes = router.lanes_in(number)
        partitions = snapshot.partitions(lanes)
        # A withdrawal may yet be cancelled, so what is needed without any is kept too.
        views = [decided, Decided()] if decided.withdrawals else [decided]
        starts = [
            _needed_from(Subjects(config, catalogs[number], (), each), evidence, partitions, limit, present)
            for each in views
        ]
        keep_from[lanes.ledger] = np.min([each[lanes.own] for each in starts], axis=0)
    return keep_from


def _needed_from(subjects: Subjects, evidence: Evidence, partitions: Partitions, limit: int, present: int) -> Ints:
    """Each stream keeps the run that set its state before the limit, and that state's beginning if it is down."""
    judged = partial(judge, subjects, present=present, carry=Carry.nothing(subjects, limit))
    timeline, whole_from = read_anchored(subjects, evidence, partitions, judged, limit, None)
    changes, in_force = timeline.streams.transitions, timeline.evidence
    guard = guards(subjects, in_force)[subjects.owner]
    settled = second_of(changes.starts) < limit - guard[lane_of(changes.starts)]
    starts, down = changes.starts[settled], changes.to_unavailable[settled]
    starts = starts[~down | firsts(down) | firsts(lane_of(starts))]
    starts = starts[lasts(firsts(lane_of(starts)))]
    # A cause is only a text, and sets no state.
    keep_from = np.where(subjects.judged, 0, limit)
    keep_from[lane_of(starts)] = second_of(starts) - guard[lane_of(starts)]

    # The report that holds there may lie before others that were withdrawn.
    holding = in_force.changes.since(keep_from).keys
    np.minimum.at(keep_from, lane_of(holding), second_of(holding))
    return np.maximum(keep_from, whole_from)
