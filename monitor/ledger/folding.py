"""Folds segments into chunks, so that a clean year is one span however many commits it came in."""

import time
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
import sqlalchemy as sql
from sqlalchemy import Connection, Row

from monitor.criteria.evidence import Evidence
from monitor.ledger import codec
from monitor.ledger.database import Database
from monitor.ledger.numbering import Numbering
from monitor.ledger.schema import chunks, head, segments

FOLD_SECONDS = 30
FOLD_SIZE = 4_000_000
# Folded segments stay this long for running monitors to follow. One that misses any reads the chunks again.
SEGMENT_SECONDS = 120
# New evidence joins a chunk that is small, or not many times its own size. So an item is rewritten only a few times.
_SMALL_CHUNK, _GROWTH, _FULL_CHUNK = 2_048, 4, 1_000_000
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
        dropped, added = _chunks_with(connection, numbering, evidence)

    with database.writing() as (connection, current):
        if (current.folded_through, current.last_chunk) != (seen.folded_through, seen.last_chunk):
            return now
        replace_chunks(connection, current, dropped, added)
        connection.execute(head.update(), {"folded_through": through, "folded_at": clock})
        old = segments.c.written_at <= clock - SEGMENT_SECONDS
        newest_old = connection.scalar(sql.select(sql.func.max(segments.c.id)).where(segments.c.id <= through, old))
        connection.execute(segments.delete().where(segments.c.id <= (newest_old or 0)))
    return through < last


def _chunks_with(connection: Connection, numbering: Numbering, new: Evidence) -> tuple[list[int], list[dict[str, Any]]]:
    """The chunks that the new evidence replaces, and those that replace them."""
    dropped: list[int] = []
    added: list[dict[str, Any]] = []
    if not len(new):
        return dropped, added
    shards = numbering.shards()
    listing = sql.select(chunks.c.shard, chunks.c.id, chunks.c.size).where(chunks.c.size < _FULL_CHUNK)
    rows = connection.execute(listing.order_by(chunks.c.shard, chunks.c.size))
    held = {shard: list(group) for shard, group in groupby(rows, lambda row: row.shard)}
    content = sql.select(chunks.c.data).where(chunks.c.id == sql.bindparam("id"))
    for shard, evidence in enumerate(new.moved(np.argsort(shards.order)).split(shards.edges)):
        if not len(evidence):
            continue
        for chunk in held.get(shard, ()):
            if chunk.size > max(_SMALL_CHUNK, _GROWTH * len(evidence)):
                break
            evidence = Evidence.union([evidence, codec.decode(connection.scalars(content, {"id": chunk.id}).one())])
            dropped.append(chunk.id)
        added.append(chunk_row(shard, evidence))
    return dropped, added


def chunk_row(shard: int, evidence: Evidence) -> dict[str, Any]:
    return {"shard": shard, "size": len(evidence), "data": codec.encode(evidence)}


def replace_chunks(connection: Connection, current: Row[Any], dropped: list[int], added: list[dict[str, Any]]) -> None:
    if dropped:
        connection.execute(chunks.delete().where(chunks.c.id == sql.bindparam("old")), [{"old": n} for n in dropped])
    if added:
        numbered = [row | {"id": number} for number, row in enumerate(added, current.last_chunk + 1)]
        connection.execute(chunks.insert(), numbered)
        connection.execute(head.update(), {"last_chunk": current.last_chunk + len(added)})


def drop_folded(database: Database) -> None:
    """Drops even the segments that a running monitor may have yet to follow, and shrinks an SQLite file."""
    with database.writing() as (connection, current):
        connection.execute(segments.delete().where(segments.c.id <= current.folded_through))
    if database.path:
        with database.connected() as connection:
            connection.connection.cursor().executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE)")
