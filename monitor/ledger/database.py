"""Transactions on SQLite or PostgreSQL, and their failures as errors that an operator can read."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection, Row
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from monitor.config.store import file_name, is_file, server_parameters, shown
from monitor.errors import AvailmonError, StoreError, UsageError
from monitor.ledger import schema
from monitor.ledger.waits import Waits

IN_MEMORY = ":memory:"
_CREATION_LOCK = 826_827_147
_SQLITE_LOCK_WAIT = 15
# SQL_ASCII stores the bytes that it is given, so it too can hold any name.
_WHOLE_ENCODINGS = ("UTF8", "SQL_ASCII")
# A writer that freezes with the lock must not hold the others for long, nor unnoticed.
_WRITE_TIMEOUTS = "SET LOCAL lock_timeout = '10s'; SET LOCAL idle_in_transaction_session_timeout = '30s'"


class NoLedgerError(AvailmonError):
    pass


class Database:
    def __init__(self, store: str) -> None:
        self.is_sqlite = is_file(store)
        self.path = Path(file_name(store)) if self.is_sqlite and store != IN_MEMORY else None
        self.name = shown(store)
        self.waits = Waits()
        if self.is_sqlite:
            self._engine = _sqlite(self.path)
        else:
            from monitor.ledger import postgresql

            self._engine = postgresql.engine(server_parameters(store), self.waits)

    @property
    def stall(self) -> str | None:
        """Set while a call has been waiting for some seconds, though it has not failed yet."""
        return f"the ledger {self.name} is locked, or does not answer" if self.waits.stalled() else None

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def connected(self) -> Iterator[Connection]:
        try:
            with self.waits.waiting():
                connection = self._engine.connect()
            with connection:
                yield connection
        except SQLAlchemyError as error:
            cause = str(error.orig if isinstance(error, DBAPIError) else error).strip().partition("\n")[0]
            raise StoreError(f"the ledger {self.name}: {cause}") from None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Sees the ledger as it stood at one moment."""
        with self.connected() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
                with self.waits.waiting():
                    # The first read takes the lock.
                    connection.exec_driver_sql("PRAGMA schema_version").all()
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[tuple[Connection, Row[Any]]]:
        """One writer at a time. Gives the head row, and is durable once it ends."""
        with self._locked(schema.head.select(), _WRITE_TIMEOUTS) as locked:
            yield locked

    @contextmanager
    def migrating(self) -> Iterator[tuple[Connection, int]]:
        """As `writing`, for a ledger of any older format. Gives that format's version."""
        # A writer that waited for the row would hold a share of the table, and deadlock with ALTER TABLE.
        whole_table = f"{_WRITE_TIMEOUTS}; LOCK TABLE {schema.head.name} IN EXCLUSIVE MODE"
        with self._locked(sql.select(schema.head.c.format_version), whole_table) as (connection, head):
            yield connection, head.format_version

    @contextmanager
    def _locked(self, head: sql.Select[Any], postgresql_begin: str) -> Iterator[tuple[Connection, Row[Any]]]:
        with self.connected() as connection:
            with self.waits.waiting():
                connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else postgresql_begin)
                locked = connection.execute(head.with_for_update()).one()
            yield connection, self.checked(locked)
            with self.waits.waiting():
                connection.commit()

    def checked(self, head: Row[Any]) -> Row[Any]:
        if head.format_version > schema.FORMAT_VERSION:
            raise AvailmonError(
                f"the ledger {self.name} has format version {head.format_version}, and this availmon reads "
                f"up to version {schema.FORMAT_VERSION}: upgrade availmon. The ledger was not changed."
            )
        return head

    def went_back(self) -> AvailmonError:
        return AvailmonError(
            f"the ledger {self.name} has lost commits that it held, as after a restore or a failover. "
            "Start the monitor again: it reads what Kafka still has of the lost records."
        )

    def prepare(self, *, create: bool, steps: int = 0) -> None:
        """A new ledger counts as having taken all the `steps` of migration."""
        absent = NoLedgerError(f"there is no ledger at {self.name}: `availmon run` or `availmon ingest` starts one")
        if self.path and not self.path.exists():
            if not create:
                raise absent
            if not self.path.parent.is_dir():
                raise UsageError(f"store: the folder {self.path.parent} does not exist")
        with self.connected() as connection:
            exists = sql.inspect(connection).has_table(schema.head.name)
        if not exists:
            if not create:
                raise absent
            self._create(steps)
        with self.connected() as connection:
            self.checked(connection.execute(sql.select(schema.head.c.format_version)).one())
            if create:
                self._check_encoding(connection)
            if self.path and create:
                _switch_to_wal(connection)

    def _check_encoding(self, connection: Connection) -> None:
        """Only for commands that store records, so that a ledger in such a database can still be read and copied."""
        encoding = "UTF8" if self.is_sqlite else connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding not in _WHOLE_ENCODINGS:
            raise UsageError(
                f"store: the database {self.name} has the encoding {encoding}, which cannot hold every name. Make "
                "one with CREATE DATABASE ... ENCODING 'UTF8' TEMPLATE template0; `availmon ledger copy` moves a "
                "ledger there"
            )

    @contextmanager
    def creating(self) -> Iterator[Connection]:
        """As `writing`, where there may be no head row to lock yet."""
        with self.connected() as connection:
            self._check_encoding(connection)
            if self.is_sqlite:
                connection.exec_driver_sql("PRAGMA auto_vacuum = INCREMENTAL")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(_WRITE_TIMEOUTS)
                connection.execute(sql.select(sql.func.pg_advisory_xact_lock(_CREATION_LOCK)))
            yield connection
            connection.commit()

    def _create(self, steps: int) -> None:
        with self.creating() as connection:
            if not sql.inspect(connection).has_table(schema.head.name):
                schema.metadata.create_all(connection)
                blank = dict.fromkeys(schema.head.c.keys(), 0)
                connection.execute(
                    schema.head.insert(), blank | {"format_version": schema.FORMAT_VERSION, "steps_taken": steps}
                )


def next_id(connection: Connection, table: sql.Table) -> int:
    """Safe only inside `writing`."""
    return (connection.scalar(sql.select(sql.func.max(table.c.id))) or 0) + 1


def storable(text: str) -> str:
    """PostgreSQL takes no NUL, and neither store takes half of a surrogate pair."""
    return text.replace("\0", "\\x00").encode(errors="backslashreplace").decode()


def _switch_to_wal(connection: Connection) -> None:
    """SQLite does not wait for this lock itself, and another process may be creating the same ledger."""
    deadline = time.monotonic() + _SQLITE_LOCK_WAIT
    while True:
        try:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except DBAPIError as error:
            if getattr(error.orig, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
        time.sleep(0.02)


def _sqlite(path: Path | None) -> sql.Engine:
    engine = sql.create_engine(
        sql.URL.create("sqlite", database=str(path) if path else None),
        # Transactions are begun by hand: the driver would not begin one for a read.
        connect_args={"isolation_level": None, "timeout": _SQLITE_LOCK_WAIT, "check_same_thread": False},
        **({"max_overflow": -1} if path else {"poolclass": sql.StaticPool}),
    )

    @sql.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA journal_size_limit = 8388608")

    return engine
