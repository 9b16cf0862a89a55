"""Drops the evidence that is older than the configured `retention`, and changes no later figure."""

import numpy as np
import sqlalchemy as sql

from monitor.accounting.subjects import Subjects
from monitor.accounting.timeline import judge
from monitor.config.model import Config
from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.figures.checkpoints import guards
from monitor.ledger.folding import chunk_row, merged, replace_chunks
from monitor.ledger.schema import chunks, head, rejects
from monitor.ledger.store import Ledger
from monitor.spans.sets import FOREVER, Spans, firsts, lane_of, lasts, second_of

_DAY = 86_400


def trim(ledger: Ledger, config: Config, present: int) -> int | None:
    """The limit moves a day at a time. Returns the new limit, or None if it has not moved."""
    database = ledger.database
    limit = (present - (config.retention or present)) // _DAY * _DAY
    with database.reading() as connection:
        if connection.execute(head.select()).one().retained_from >= limit:
            return None
    ledger.fold()
    # From here on no figure rests on the older seconds, so a crash part-way leaves only some space to free.
    with database.writing() as (connection, _):
        connection.execute(head.update().where(head.c.retained_from < limit), {"retained_from": limit})
        connection.execute(rejects.delete().where(rejects.c.received_at < limit))
        shards = connection.scalars(sql.select(chunks.c.shard).distinct()).all()
    for shard in shards:
        with database.writing() as (connection, current):
            ledger.numbering.refresh(connection)
            catalog = Catalog()
            for lane in ledger.numbering.shards().lanes(shard).tolist():
                catalog.lane(*ledger.numbering.catalog.name(lane))
            rows = connection.execute(sql.select(chunks.c.id, chunks.c.data).where(chunks.c.shard == shard)).all()
            whole = merged(row.data for row in rows)
            kept = _needed(Subjects(config, catalog), whole, limit, present)
            if len(kept) < len(whole):
                replace_chunks(connection, current, [row.id for row in rows], [chunk_row(shard, kept)])
    return limit


def _needed(subjects: Subjects, evidence: Evidence, limit: int, present: int) -> Evidence:
    """Each stream keeps the run that set its state before the limit, and that state's beginning if it is down."""
    changes = judge(subjects, evidence, present).streams.transitions
    guard = guards(subjects, evidence)[subjects.owner]
    settled = second_of(changes.starts) < limit - guard[lane_of(changes.starts)]
    starts, down = changes.starts[settled], changes.to_unavailable[settled]
    starts = starts[~down | firsts(down) | firsts(lane_of(starts))]
    starts = starts[lasts(firsts(lane_of(starts)))]
    keep_from = np.zeros(len(subjects.streams), dtype=np.int64)
    keep_from[lane_of(starts)] = second_of(starts) - guard[lane_of(starts)]

    kept = evidence.since(keep_from)
    recent = Spans.between(subjects.streams, limit, FOREVER)
    return Evidence(kept.seen, kept.bad, kept.errored & recent, kept.scale, kept.changes, kept.due)
