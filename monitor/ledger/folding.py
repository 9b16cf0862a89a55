"""Folds segments into chunks, so that a clean year is one span however many commits it came in."""

import time
from collections.abc import Iterable, Iterator

import numpy as np
import sqlalchemy as sql
from sqlalchemy import Connection

from monitor.criteria.evidence import Evidence
from monitor.ledger import codec
from monitor.ledger.database import Database
from monitor.ledger.numbering import Numbering
from monitor.ledger.schema import head, segments
from monitor.ledger.shards import Rewrite

FOLD_SECONDS = 30
FOLD_SIZE = 4_000_000
# Folded segments stay this long for running monitors to follow. One that misses any reads the chunks again.
SEGMENT_SECONDS = 120
_MERGE_AT = 500_000


def merged(rows: Iterable[bytes]) -> Evidence:
    """Merges as it goes, so that memory follows the result."""
    parts, waiting = [Evidence()], 0
    for data in rows:
        parts.append(codec.decode(data))
        waiting += len(parts[-1])
        if waiting > max(_MERGE_AT, len(parts[0])):
            parts, waiting = [Evidence.union(parts)], 0
    return Evidence.union(parts)


def segment_data(connection: Connection, after: int, through: int) -> Iterator[bytes]:
    for low in range(after, through, 256):
        wanted = segments.c.id.between(low + 1, min(low + 256, through))
        yield from connection.scalars(sql.select(segments.c.data).where(wanted)).all()


def fold(database: Database, numbering: Numbering, now: bool) -> None:
    with database.reading() as connection:
        last = connection.execute(head.select()).one().last_segment
    while _fold_some(database, numbering, last, now):
        pass


def _fold_some(database: Database, numbering: Numbering, last: int, now: bool) -> bool:
    """Works outside the write lock, and gives up if another process folded meanwhile. True if there may be more."""
    clock = int(time.time())
    with database.reading() as connection:
        seen = connection.execute(head.select()).one()
        sizes = sql.select(segments.c.size).where(segments.c.id > seen.folded_through).order_by(segments.c.id)
        totals = np.cumsum(connection.scalars(sizes).all())
        due = now or abs(clock - seen.folded_at) >= FOLD_SECONDS or totals[-1:].sum() >= FOLD_SIZE
        if not due:
            return False
        through = seen.folded_through + min(len(totals), int(totals.searchsorted(FOLD_SIZE)) + 1)
        numbering.refresh(connection)
        evidence = merged(segment_data(connection, seen.folded_through, through))
        rewrite = _rewrite_with(connection, numbering, evidence)

    with database.writing() as (connection, current):
        if (current.folded_through, current.last_chunk) != (seen.folded_through, seen.last_chunk):
            return now
        rewrite.write(connection)
        connection.execute(head.update(), {"folded_through": through, "folded_at": clock})
        old = segments.c.written_at <= clock - SEGMENT_SECONDS
        newest_old = connection.scalar(sql.select(sql.func.max(segments.c.id)).where(segments.c.id <= through, old))
        connection.execute(segments.delete().where(segments.c.id <= (newest_old or 0)))
    return through < last


def _rewrite_with(connection: Connection, numbering: Numbering, new: Evidence) -> Rewrite:
    rewrite = Rewrite()
    if len(new):
        shards = numbering.shards()
        for shard, evidence in enumerate(new.moved(np.argsort(shards.order)).split(shards.edges)):
            if len(evidence):
                rewrite.add(connection, numbering, shard, evidence)
    return rewrite


def drop_folded(database: Database) -> None:
    """Drops even the segments that a running monitor may have yet to follow, and shrinks an SQLite file."""
    with database.writing() as (connection, current):
        connection.execute(segments.delete().where(segments.c.id <= current.folded_through))
    if database.path:
        with database.connected() as connection:
            connection.connection.cursor().executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE)")
