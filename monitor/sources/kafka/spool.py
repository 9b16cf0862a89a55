"""A queue of messages on disk, which holds a remote site's records until Kafka has them."""

import json
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from monitor.errors import AvailmonError, StoreError

_SET_UP = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA auto_vacuum = FULL;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
PRAGMA journal_size_limit = 4000000;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS messages (
    id INTEGER PRIMARY KEY, added_at REAL NOT NULL, records INTEGER NOT NULL, rejection BLOB, packed BLOB NOT NULL
);
CREATE TABLE IF NOT EXISTS memory (key TEXT PRIMARY KEY, value TEXT NOT NULL);
COMMIT;
"""
# About what a row takes beside its contents.
_ROW_BYTES = 40


class Message(NamedTuple):
    value: bytes
    records: int
    # The origin and the reason, if it is input that could not be read.
    rejection: bytes | None = None


class Spool:
    """Safe to share between threads. One process holds the file. It also keeps the sources' cursors."""

    def __init__(self, file: str, max_bytes: int) -> None:
        self.file, self.max_bytes = file, max_bytes
        self._lock = threading.Lock()
        try:
            # SQLite gives the journal the mode of this file.
            Path(file).touch(0o600)
            self._database = sqlite3.connect(file, timeout=1, check_same_thread=False)
            self._database.executescript(_SET_UP)
            self.bytes, self.records = self._totals(2**62)
            self.oldest_at = self._oldest_at()
        except OSError as error:
            raise AvailmonError(f"cannot open the spool {file}: {error.strerror}") from None
        except sqlite3.Error as error:
            cause = "another process is using it" if "locked" in str(error) else error
            raise AvailmonError(f"cannot open the spool {file}: {cause}") from None

    def close(self) -> None:
        with self._lock:
            self._database.close()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._database:
                yield
        except (sqlite3.Error, zlib.error) as error:
            raise StoreError(f"the spool {self.file} cannot be used: {error}") from None

    def _totals(self, last: int) -> tuple[int, int]:
        query = """
            SELECT total(length(packed) + ifnull(length(rejection), 0) + ?), total(records) FROM messages WHERE id <= ?
        """
        size, records = self._database.execute(query, (_ROW_BYTES, last)).fetchone()
        return int(size), int(records)

    def _oldest_at(self) -> float | None:
        row = self._database.execute("SELECT added_at FROM messages ORDER BY id LIMIT 1").fetchone()
        return row and row[0]

    def add(self, messages: Sequence[Message]) -> int:
        """Takes the first ones for as long as there is room, and returns how many. They are then on the disk."""
        with self._lock:
            size, rows, now = self.bytes, [], time.time()
            for message in messages:
                if size >= self.max_bytes:
                    break
                packed = zlib.compress(message.value, 1)
                size += len(packed) + len(message.rejection or b"") + _ROW_BYTES
                rows.append((now, message.records, message.rejection, packed))
            if rows:
                with self._transaction():
                    self._database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?, ?)", rows)
                self.bytes, self.oldest_at = size, self.oldest_at or now
                self.records += sum(message.records for message in messages[: len(rows)])
        return len(rows)

    def oldest(self, enough_bytes: int) -> dict[int, Message]:
        """By id. They stay until `remove_through`."""
        found = {}
        query = "SELECT id, records, rejection, packed FROM messages ORDER BY id LIMIT 1000"
        with self._lock, self._transaction():
            for number, records, rejection, packed in self._database.execute(query):
                found[number] = Message(zlib.decompress(packed), records, rejection)
                enough_bytes -= len(found[number].value)
                if enough_bytes <= 0:
                    break
        return found

    def remove_through(self, last: int) -> None:
        with self._lock:
            with self._transaction():
                size, records = self._totals(last)
                self._database.execute("DELETE FROM messages WHERE id <= ?", (last,))
                oldest_at = self._oldest_at()
            self.bytes, self.records, self.oldest_at = self.bytes - size, self.records - records, oldest_at

    def get(self, key: str, default: Any = None) -> Any:
        with self._lock, self._transaction():
            row = self._database.execute("SELECT value FROM memory WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else default

    def put(self, key: str, value: Any) -> None:
        """None forgets the key."""
        with self._lock, self._transaction():
            self._database.execute("DELETE FROM memory WHERE key = ?", (key,))
            if value is not None:
                self._database.execute("INSERT INTO memory VALUES (?, ?)", (key, json.dumps(value)))
