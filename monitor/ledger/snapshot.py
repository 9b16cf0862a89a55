"""The ledger as it stood at one moment."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sqlalchemy as sql
from sqlalchemy import Connection, Row

from monitor.config.maintenance import Window
from monitor.criteria.evidence import Evidence
from monitor.ledger import maintenance, schema, watermarks
from monitor.ledger.entries import EntryReader
from monitor.ledger.folding import merged, segment_data
from monitor.ledger.numbering import SHARD_CONNECTIONS, Numbering
from monitor.ledger.routing import Router
from monitor.spans.sets import Flags


class Snapshot:
    def __init__(self, connection: Connection, head: Row[Any], numbering: Numbering, entries: EntryReader) -> None:
        self._connection = connection
        self._numbering = numbering
        self._folded_through: int = head.folded_through
        self.position: int = head.last_segment
        self.entries = entries
        # Grows with every entry that is added or cancelled. `entries.version` tells the kinds apart.
        self.entry_changes: int = head.entry_changes
        self.retained_from: int = head.retained_from
        self.caught_up = watermarks.caught_up(connection)
        self.catalog = numbering.catalog
        # Another thread may go on to add streams. None of those has evidence in this snapshot.
        self.lanes = len(self.catalog)

    @property
    def maintenance_changes(self) -> int:
        return self.entries.version(maintenance.KIND)

    def windows(self) -> list[Window]:
        return maintenance.in_force(self.entries)

    def rejected(self) -> int:
        return self._connection.scalars(sql.select(sql.func.count()).select_from(schema.rejects)).one()

    def weight(self) -> Callable[[str], float]:
        """Estimates how many items of evidence a connection has."""
        chunks, numbers = schema.chunks, self.catalog.connection_numbers
        totals = self._connection.execute(
            sql.select(chunks.c.shard, sql.func.sum(chunks.c.size)).group_by(chunks.c.shard)
        )
        shares = {shard: int(size) / SHARD_CONNECTIONS for shard, size in totals}
        return lambda name: shares.get(numbers.get(name, -1) // SHARD_CONNECTIONS, 0)

    def since(self, position: int) -> Evidence | None:
        """What was added after that position. None if some of it can no longer be told from the rest."""
        if position == self.position:
            return Evidence()
        following = sql.select(schema.segments.c.id).where(schema.segments.c.id == position + 1)
        if self._connection.scalar(following) is None:
            return None
        return merged(segment_data(self._connection, position, self.position))

    def scan(self, router: Router, groups: int, wanted: Flags | None = None) -> Iterator[tuple[int, Evidence]]:
        """Each group's whole evidence, as soon as it is all read. No chunk is read twice.

        The router must be up to date. With `wanted`, only those of the ledger's lanes are read.
        """
        wanted = router.group >= 0 if wanted is None else wanted
        shard_of = self.catalog.owners[: len(wanted)] // SHARD_CONNECTIONS
        last_shard = np.full(groups, -1)
        np.maximum.at(last_shard, router.group[wanted], shard_of[wanted])
        parts: dict[int, list[Evidence]] = {group: [] for group in range(groups)}

        recent = merged(segment_data(self._connection, self._folded_through, self.position))
        for group, evidence in router.route(recent.on(wanted)):
            parts[group].append(evidence)
        del recent
        shards = self._numbering.shards()
        content = sql.select(schema.chunks.c.data).where(schema.chunks.c.shard == sql.bindparam("shard"))
        for shard in [-1, *np.unique(shard_of[wanted]).tolist()]:
            if shard >= 0:
                lanes = shards.lanes(shard)
                lanes = lanes[lanes < len(wanted)]
                whole = merged(self._connection.scalars(content, {"shard": shard}).all())
                for group, evidence in router.route(whole if wanted[lanes].all() else whole.on(wanted[lanes]), lanes):
                    parts[group].append(evidence)
            for group in np.flatnonzero(last_shard == shard).tolist():
                yield group, Evidence.union(parts.pop(group))
