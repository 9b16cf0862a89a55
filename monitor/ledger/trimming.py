"""Deletes old evidence. What may go is decided by `figures.retention`."""

from dataclasses import replace

import numpy as np
import sqlalchemy as sql
from sqlalchemy import Connection

from monitor.criteria.evidence import Evidence
from monitor.ledger import codec
from monitor.ledger.folding import merged
from monitor.ledger.partitions import content_of
from monitor.ledger.schema import chunks, error_days, head, partitions, rejects
from monitor.ledger.shards import Rewrite
from monitor.ledger.store import Ledger
from monitor.spans.sets import FOREVER, Ints, Spans, ints, pick

_BEGINNING_BEFORE = (partitions.c.lane == sql.bindparam("stream")) & (partitions.c.start < sql.bindparam("before"))


def retained_from(ledger: Ledger) -> int:
    with ledger.database.reading() as connection:
        return connection.scalars(sql.select(head.c.retained_from)).one()


def drop_before(ledger: Ledger, limit: int, keep_from: Ints) -> None:
    """No figure is given before `limit` any more. Each of the ledger's lanes keeps what bears on `keep_from[lane]`."""
    # From here on no figure rests on the older seconds, so a crash part-way leaves only some space to free.
    with ledger.database.writing() as (connection, _):
        connection.execute(head.update().where(head.c.retained_from < limit), {"retained_from": limit})
        connection.execute(rejects.delete().where(rejects.c.received_at < limit))
        shards = connection.scalars(sql.select(chunks.c.shard).distinct()).all()
    for shard in shards:
        with ledger.database.writing() as (connection, _):
            ledger.numbering.refresh(connection)
            lanes = ledger.numbering.shards().lanes(shard)
            # A stream that is newer than `keep_from` keeps all.
            starts = pick(keep_from, lanes.clip(max=len(keep_from)), 0)
            in_shard = error_days.c.lane.in_(lanes.tolist())
            connection.execute(error_days.delete().where(in_shard, error_days.c.day < limit))

            rewrite = Rewrite()
            partitioned = sql.select(partitions.c.lane).where(partitions.c.lane.in_(lanes.tolist())).distinct()
            for lane in connection.scalars(partitioned).all():
                _trim_partitions(connection, rewrite, lane, int(starts[lanes.searchsorted(lane)]), limit)
            rows = connection.execute(sql.select(chunks.c.id, chunks.c.data).where(chunks.c.shard == shard)).all()
            # Even an unchanged chunk is written, since its new number tells a fold under way to begin again.
            rewrite.dropped_chunks += [row.id for row in rows]
            rewrite.add_chunk(shard, _kept(merged(row.data for row in rows), starts, limit))
            rewrite.write(connection)


def _trim_partitions(connection: Connection, rewrite: Rewrite, lane: int, start: int, limit: int) -> None:
    chosen = {"stream": lane, "before": start}
    straddling = partitions.select().where(_BEGINNING_BEFORE, partitions.c.reach > start)
    for row in connection.execute(straddling, chosen).all():
        kept = _kept(codec.decode(row.data), ints([start]), limit)
        if any(map(len, kept.positions())):
            rewrite.partitions.append(row._asdict() | content_of(kept))
    connection.execute(partitions.delete().where(_BEGINNING_BEFORE), chosen)


def _kept(evidence: Evidence, starts: Ints, limit: int) -> Evidence:
    kept = evidence.since(starts)
    return replace(kept, errored=kept.errored & Spans.between(np.arange(len(starts)), limit, FOREVER))
