"""Deletes old evidence. What may go is decided by `figures.retention`."""

from dataclasses import replace

import sqlalchemy as sql

from monitor.ledger.folding import merged
from monitor.ledger.schema import chunks, error_days, head, partitions, rejects
from monitor.ledger.shards import Rewrite
from monitor.ledger.store import Ledger
from monitor.spans.sets import FOREVER, Ints, Spans, pick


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
            connection.execute(
                error_days.delete().where(error_days.c.lane.in_(lanes.tolist()), error_days.c.day < limit)
            )
            old = (partitions.c.lane == sql.bindparam("stream")) & (partitions.c.reach <= sql.bindparam("before"))
            limits = [
                {"stream": lane, "before": start} for lane, start in zip(lanes.tolist(), starts.tolist(), strict=True)
            ]
            connection.execute(partitions.delete().where(old), limits)

            rows = connection.execute(sql.select(chunks.c.id, chunks.c.data).where(chunks.c.shard == shard)).all()
            whole = merged(row.data for row in rows)
            kept = whole.since(starts)
            kept = replace(kept, errored=kept.errored & Spans.between(lanes.argsort(), limit, FOREVER))
            # Even an unchanged chunk is written, since its new number tells a fold under way to begin again.
            rewrite = Rewrite(dropped_chunks=[row.id for row in rows])
            rewrite.add_chunk(shard, kept)
            rewrite.write(connection)
