"""Records that were refused, kept whole with their origin and reason."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sqlalchemy as sql
from sqlalchemy import Connection
from sqlalchemy.dialects import postgresql, sqlite

from monitor.ledger.batch import Reject
from monitor.ledger.database import Database, next_id, storable
from monitor.ledger.schema import rejects

_PAGE = 500


class StoredReject(NamedTuple):
    id: int
    received_at: int
    origin: str
    reason: str
    raw: bytes


def keep(connection: Connection, refused: Sequence[Reject], now: int) -> None:
    """The same bytes from the same place are kept once, so a replay adds nothing."""
    if not refused:
        return
    rows = []
    for number, reject in enumerate(refused, next_id(connection, rejects)):
        origin = storable(reject.origin)
        digest = hashlib.blake2b(origin.encode() + b"\0" + reject.raw, digest_size=16).hexdigest()
        row = StoredReject(number, now, origin, storable(reject.reason), reject.raw)
        rows.append(row._asdict() | {"digest": digest})
    dialect = sqlite if connection.dialect.name == "sqlite" else postgresql
    connection.execute(dialect.insert(rejects).on_conflict_do_nothing(index_elements=["digest"]), rows)


class Rejects:
    def __init__(self, database: Database) -> None:
        self._database = database

    def count(self) -> int:
        with self._database.reading() as connection:
            return connection.scalars(sql.select(sql.func.count()).select_from(rejects)).one()

    def latest(self, limit: int, raw_bytes: int = 300) -> list[StoredReject]:
        """Newest first, each with only the beginning of its record."""
        beginning = sql.func.coalesce(sql.func.substr(rejects.c.raw, 1, raw_bytes, type_=sql.LargeBinary), b"")
        columns = sql.select(rejects.c.id, rejects.c.received_at, rejects.c.origin, rejects.c.reason, beginning)
        with self._database.reading() as connection:
            rows = connection.execute(columns.order_by(rejects.c.id.desc()).limit(limit))
            return list(map(StoredReject._make, rows))

    def each(self, *, newest_first: bool = False) -> Iterator[StoredReject]:
        """Those kept when it starts. The ledger may be written between two of them."""
        with self._database.reading() as connection:
            low, high = 0, next_id(connection, rejects)
        columns = sql.select(*(rejects.c[name] for name in StoredReject._fields))
        ordered = columns.order_by(rejects.c.id.desc() if newest_first else rejects.c.id).limit(_PAGE)
        while True:
            with self._database.reading() as connection:
                page = connection.execute(ordered.where(rejects.c.id > low, rejects.c.id < high)).all()
            if not page:
                return
            yield from map(StoredReject._make, page)
            low, high = (low, page[-1].id) if newest_first else (page[-1].id, high)

    def remove(self, ids: Sequence[int]) -> None:
        if ids:
            with self._database.writing() as (connection, _):
                connection.execute(rejects.delete().where(rejects.c.id == sql.bindparam("n")), [{"n": n} for n in ids])
