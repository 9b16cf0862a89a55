"""Adds evidence to a shard: its busy streams go into partitions and error days, and the rest into a chunk."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sqlalchemy import Connection

from monitor.criteria.evidence import Evidence
from monitor.ledger import codec, error_days, head, partitions, schema
from monitor.ledger.numbering import Numbering
from monitor.ledger.schema import chunks

# New evidence joins a chunk that is small, or up to twice its own size. So an item is rewritten only a few times.
_SMALL_CHUNK, _GROWTH, _FULL_CHUNK = 2_048, 2, 1_000_000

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
        for chunk in sorted(chunks.group(connection, shard=shard), key=lambda chunk: chunk.size):
            if chunk.size >= _FULL_CHUNK or chunk.size > max(_SMALL_CHUNK, _GROWTH * len(evidence)):
                break
            evidence = Evidence.union([evidence, codec.decode(chunks.listed_row(connection, id=chunk.id).data)])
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
        last = head.read(connection).last_chunk
        chunks.remove(connection, [{"id": number} for number in self.dropped_chunks])
        chunks.add(connection, [row | {"id": number} for number, row in enumerate(self.chunks, last + 1)])
        head.change(connection, last_chunk=last + len(self.chunks))
        schema.partitions.put(connection, self.partitions)
        schema.error_days.put(connection, self.error_days)
