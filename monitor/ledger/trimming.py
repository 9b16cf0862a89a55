"""Deletes old evidence. What may go is decided by `figures.retention`."""

from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from monitor.criteria.evidence import Evidence
from monitor.ledger import codec, head
from monitor.ledger.folding import merged
from monitor.ledger.partitions import content_of
from monitor.ledger.schema import chunks, error_days, partitions
from monitor.ledger.shards import Rewrite
from monitor.ledger.store import Ledger
from monitor.spans.sets import FOREVER, Ints, Spans, ints, pick


def retained_from(ledger: Ledger) -> int:
    with ledger.database.reading() as connection:
        return ledger.database.head(connection).retained_from


def drop_before(ledger: Ledger, limit: int, keep_from: Ints) -> None:
    """No figure is given before `limit` any more. Each of the ledger's lanes keeps what bears on `keep_from[lane]`."""
    # From here on no figure rests on the older seconds, so a crash part-way leaves only some space to free.
    with ledger.database.writing() as (connection, current):
        head.change(connection, retained_from=max(limit, current.retained_from))
        shards = sorted({chunk.shard for chunk in chunks.group(connection)})
    ledger.rejects.remove_before(limit)
    for shard in shards:
        with ledger.database.writing() as (connection, _):
            ledger.numbering.refresh(connection)
            lanes = ledger.numbering.shards().lanes(shard)
            # A stream that is newer than `keep_from` keeps all.
            starts = pick(keep_from, lanes.clip(max=len(keep_from)), 0)
            in_shard = error_days.c.lane.in_(lanes.tolist())
            error_days.remove_where(connection, in_shard, error_days.c.day < limit)

            rewrite = Rewrite()
            _trim_partitions(connection, rewrite, dict(zip(lanes.tolist(), starts.tolist(), strict=True)), limit)
            rows = chunks.group(connection, content=True, shard=shard)
            # Even an unchanged chunk is written, since its new number tells a fold under way to begin again.
            rewrite.dropped_chunks += [row.id for row in rows]
            rewrite.add_chunk(shard, _kept(merged(row.data for row in rows), starts, limit))
            rewrite.write(connection)


def _trim_partitions(connection: Connection, rewrite: Rewrite, starts: dict[int, int], limit: int) -> None:
    """`starts` is by the ledger's lane."""
    old = [row for row in partitions.groups(connection, "lane", list(starts)) if row.start < starts[row.lane]]
    for row in old:
        if row.reach > starts[row.lane]:
            stored = partitions.listed_row(connection, lane=row.lane, width=row.width, start=row.start)
            kept = _kept(codec.decode(stored.data), ints([starts[row.lane]]), limit)
            if any(map(len, kept.positions())):
                rewrite.partitions.append(row._asdict() | content_of(kept))
    partitions.remove(connection, old)


def _kept(evidence: Evidence, starts: Ints, limit: int) -> Evidence:
    kept = evidence.since(starts)
    return replace(kept, errored=kept.errored & Spans.between(np.arange(len(starts)), limit, FOREVER))
