"""The ledger's numbering of streams, and its division of the connections into shards."""

import sys
import threading
from operator import itemgetter
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from sqlalchemy import Connection

from monitor.criteria.streams import Catalog
from monitor.ledger import head
from monitor.ledger.database import Database
from monitor.ledger.schema import streams
from monitor.spans.sets import Ints, ints, running_total

SHARD_CONNECTIONS = 128
_ROWS_AT_ONCE = 50_000


class Shards(NamedTuple):
    """`order[edges[n]:edges[n + 1]]` are shard n's lanes. Inside a chunk, a lane is its place in that list."""

    order: Ints
    edges: Ints

    def lanes(self, shard: int) -> Ints:
        return self.order[self.edges[shard] : self.edges[shard + 1]]


class Numbering:
    """`catalog` only grows, and holds only what is committed."""

    def __init__(self, database: Database) -> None:
        self.catalog = Catalog()
        self._database = database
        self._lock = threading.RLock()
        self._shards = Shards(ints(), ints([0]))
        self._translations: WeakKeyDictionary[Catalog, Ints] = WeakKeyDictionary()

    def refresh(self, connection: Connection) -> None:
        stored = self._database.head(connection).streams
        for first in range(len(self.catalog), stored, _ROWS_AT_ONCE):
            lanes = range(first, min(first + _ROWS_AT_ONCE, stored))
            rows = streams.where(connection, streams.c.lane.between(first, lanes[-1]), order_by=[streams.c.lane])
            if [row[0] for row in rows] != list(lanes):
                raise streams.lacks_rows()
            with self._lock:
                for name, stream in map(itemgetter(1, 2), rows):
                    self.catalog.lane(name, sys.intern(stream))

    def verify(self, connection: Connection) -> None:
        """Inside `writing`. With another numbering, evidence would be booked to the wrong connections."""
        if (last := len(self.catalog) - 1) >= 0:
            row = streams.get(connection, lane=last)
            if row is None or (row.connection, row.stream) != self.catalog.name(last):
                raise self._database.went_back()

    def shards(self) -> Shards:
        with self._lock:
            if len(self._shards.order) < len(self.catalog):
                shard = self.catalog.owners // SHARD_CONNECTIONS
                self._shards = Shards(np.argsort(shard, kind="stable"), running_total(np.bincount(shard)))
            return self._shards

    def translation(self, theirs: Catalog) -> Ints:
        """The ledger's lane for each lane of another catalog. Streams that are new get one."""
        known = self._translations.get(theirs, ints())
        names = [theirs.name(lane) for lane in range(len(known), len(theirs))]
        if names:
            if self._missing(names):
                self._add(names)
            known = self._translations[theirs] = np.concatenate([known, ints(self.catalog.find(names))])
        return known

    def _missing(self, names: list[tuple[str, str]]) -> list[tuple[str, str]]:
        return [name for name, lane in zip(names, self.catalog.find(names), strict=True) if lane is None]

    def _add(self, names: list[tuple[str, str]]) -> None:
        with self._database.writing() as (connection, _):
            self.verify(connection)
            self.refresh(connection)
            first = len(self.catalog)
            missing = self._missing(names)
            if missing:
                connections, stream_names = zip(*missing, strict=True)
                lanes = range(first, first + len(missing))
                streams.add_columns(connection, {"lane": lanes, "connection": connections, "stream": stream_names})
                head.change(connection, streams=lanes.stop)
        with self._lock:
            for name, stream in missing:
                self.catalog.lane(name, stream)
