"""Adds evidence to a shard: its busy streams go into partitions and error days, and the rest into a chunk."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sqlalchemy as sql
from sqlalchemy import Connection

from monitor.criteria.evidence import Evidence
from monitor.ledger import codec, error_days, partitions, schema
from monitor.ledger.numbering import Numbering
from monitor.ledger.schema import chunks, head

# New evidence joins a chunk that is small, or up to twice its own size. So an item is rewritten only a few times.
_SMALL_CHUNK, _GROWTH, _FULL_CHUNK = 2_048, 2, 1_000_000

_CONTENT = sql.select(chunks.c.data).where(chunks.c.id == sql.bindparam("id"))
_LISTING = (
    sql.select(chunks.c.id, chunks.c.size)
    .where(chunks.c.shard == sql.bindparam("shard"), chunks.c.size < _FULL_CHUNK)
    .order_by(chunks.c.size)
)

Rows = list[dict[str, Any]]


@dataclass
class Rewrite:
    """Worked out from a snapshot, and still right for as long as the head's `last_chunk` stays the same."""

    dropped_chunks: list[int] = field(default_factory=list)
    chunks: Rows = field(default_factory=list)
    partitions: Rows = field(default_factory=list)
    error_days: Rows = field(default_factory=list)

    def add(self, connection: Connection, numbering: Numbering, shard: int, evidence: Evidence) -> None:
        """At most once for each shard. The evidence is on the shard's own lanes."""
        for chunk in connection.execute(_LISTING, {"shard": shard}).all():
            if chunk.size > max(_SMALL_CHUNK, _GROWTH * len(evidence)):
                break
            evidence = Evidence.union([evidence, codec.decode(connection.scalars(_CONTENT, {"id": chunk.id}).one())])
            self.dropped_chunks.append(chunk.id)

        lanes = numbering.shards().lanes(shard)
        streams = numbering.catalog.stream_names
        counted = np.array([streams[lane] in error_days.COUNTED_STREAMS for lane in lanes.tolist()], dtype=bool)
        evidence, rows = error_days.set_aside(connection, evidence, lanes, counted, int(time.time()))
        self.error_days += rows
        evidence, rows = partitions.set_aside(connection, evidence, lanes)
        self.partitions += rows
        self.add_chunk(shard, evidence)

    def add_chunk(self, shard: int, evidence: Evidence) -> None:
        self.chunks.append({"shard": shard, "size": len(evidence), "data": codec.encode(evidence)})

    def write(self, connection: Connection) -> None:
        """Under the head lock."""
        if not self.chunks:
            return
        last = connection.scalars(sql.select(head.c.last_chunk)).one()
        _delete(connection, chunks, [{"id": number} for number in self.dropped_chunks])
        connection.execute(chunks.insert(), [row | {"id": number} for number, row in enumerate(self.chunks, last + 1)])
        connection.execute(head.update(), {"last_chunk": last + len(self.chunks)})
        for table, rows in ((schema.partitions, self.partitions), (schema.error_days, self.error_days)):
            if rows:
                _delete(connection, table, rows)
                connection.execute(table.insert(), rows)


def _delete(connection: Connection, table: sql.Table, rows: Rows) -> None:
    if rows:
        same_key = (column == sql.bindparam(column.name) for column in table.primary_key)
        keys = [{column.name: row[column.name] for column in table.primary_key} for row in rows]
        connection.execute(table.delete().where(*same_key), keys)
