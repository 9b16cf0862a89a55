"""Transactions on SQLite or PostgreSQL, and their failures as errors that an operator can read."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection, Row
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from monitor.config.store import file_name, is_file, server_parameters, shown
from monitor.errors import AvailmonError, StoreError, UsageError
from monitor.ledger import file, head, schema
from monitor.ledger.checked import DamagedError
from monitor.ledger.waits import Waits

IN_MEMORY = ":memory:"
_CREATION_LOCK = 826_827_147
# A plain error means a table or a column that is not there.
_SQLITE_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_TOOBIG, sqlite3.SQLITE_ERROR)
# The driver fails to decode a column's name, or a message that quotes it.
_UNREADABLE_DEFINITION = "the definition of a table cannot be read"
# SQL_ASCII stores the bytes that it is given, so it too can hold any name.
_WHOLE_ENCODINGS = ("UTF8", "SQL_ASCII")
# A writer that freezes with the lock must not hold the others for long, nor unnoticed.
_WRITE_TIMEOUTS = "SET LOCAL lock_timeout = '10s'; SET LOCAL idle_in_transaction_session_timeout = '30s'"


class NoLedgerError(AvailmonError):
    pass


class Database:
    def __init__(self, store: str) -> None:
        self.is_sqlite = is_file(store)
        self.file = file.LedgerFile(Path(file_name(store))) if self.is_sqlite and store != IN_MEMORY else None
        self.name = shown(store)
        self.waits = Waits()
        if self.is_sqlite:
            self._engine = _sqlite(self.file)
        else:
            from monitor.ledger import postgresql

            self._engine = postgresql.engine(server_parameters(store), self.waits)

    @property
    def stall(self) -> str | None:
        """Set while a call has been waiting for some seconds, though it has not failed yet."""
        return f"the ledger {self.name} is locked, or does not answer" if self.waits.stalled() else None

    def close(self) -> None:
        with ExitStack() as readers:
            if self.file and self.file.is_lost:
                # The last connection to close writes the journal into whatever file is there, unless it only reads.
                with suppress(sqlite3.Error):
                    readers.enter_context(closing(self.file.connect("mode=ro"))).execute("PRAGMA user_version")
            self._engine.dispose()

    @contextmanager
    def connected(self) -> Iterator[Connection]:
        with self.explaining():
            if self.file:
                self.file.check_in_place()
            with self.waits.waiting():
                connection = self._engine.connect()
            with connection:
                yield connection

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turns a failure of the driver into an error that names this ledger."""
        try:
            yield
        except DamagedError as error:
            raise DamagedError(error.cause, error.ledger or self.name) from None
        except (SQLAlchemyError, sqlite3.Error) as error:
            raise self._failure((error.orig if isinstance(error, DBAPIError) else None) or error) from None

    def _failure(self, error: BaseException) -> AvailmonError:
        cause = str(error).strip().partition("\n")[0]
        if isinstance(error, sqlite3.DatabaseError) and self.file:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in _SQLITE_DAMAGE:
                return DamagedError(ascii(cause)[1:-1], self.name)
            if not code and isinstance(error, sqlite3.OperationalError):
                # The driver's own message would quote the text.
                return DamagedError("it holds text that is not UTF-8", self.name)
            if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
                cause = self.file.denied() or cause
        return StoreError(f"the ledger {self.name}: {cause}")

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
        with self._locked(_WRITE_TIMEOUTS) as locked:
            yield locked

    @contextmanager
    def migrating(self) -> Iterator[tuple[Connection, Row[Any]]]:
        """As `writing`, for a change of the tables."""
        # A writer that waited for the row would hold a share of the table, and deadlock with its replacement.
        with self._locked(f"{_WRITE_TIMEOUTS}; LOCK TABLE {schema.head.name} IN EXCLUSIVE MODE") as locked:
            yield locked

    @contextmanager
    def _locked(self, postgresql_begin: str) -> Iterator[tuple[Connection, Row[Any]]]:
        with self.connected() as connection:
            with self.waits.waiting():
                connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else postgresql_begin)
                locked = self.head(connection, lock=not self.is_sqlite)
            yield connection, locked
            with self.waits.waiting(), self.file.committing(connection) if self.file else nullcontext():
                connection.commit()

    def head(self, connection: Connection, *, lock: bool = False) -> Row[Any]:
        """The head row, unless its format is newer than this release."""
        row = head.read(connection, lock=lock)
        if row.format_version > schema.FORMAT_VERSION:
            raise AvailmonError(
                f"the ledger {self.name} has format version {row.format_version}, and this availmon reads "
                f"up to version {schema.FORMAT_VERSION}: upgrade availmon. The ledger was not changed."
            )
        return row

    def went_back(self) -> AvailmonError:
        return AvailmonError(
            f"the ledger {self.name} has lost commits that it held, as after a restore or a failover. "
            "Start the monitor again: it reads what Kafka still has of the lost records."
        )

    def prepare(self, *, create: bool, steps: int = 0) -> None:
        """A new ledger counts as having taken all the `steps` of migration."""
        if not self._exists():
            if not create:
                raise NoLedgerError(
                    f"there is no ledger at {self.name}: `availmon run` or `availmon ingest` starts one"
                )
            self._create(steps)
        if self.file:
            with self.explaining():
                self.file.check_before_opening()
        with self.connected() as connection:
            self.head(connection)
            if create:
                self._check_encoding(connection)
            if self.file and create:
                _switch_to_wal(connection)

    def _exists(self) -> bool:
        if self.file:
            return self.file.exists()
        with self.connected() as connection:
            return sql.inspect(connection).has_table(schema.head.name)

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
                file.mark_as_new(connection)
            else:
                connection.exec_driver_sql(_WRITE_TIMEOUTS)
                connection.execute(sql.select(sql.func.pg_advisory_xact_lock(_CREATION_LOCK)))
            yield connection
            connection.commit()

    def _create(self, steps: int) -> None:
        if not self.file:
            self._create_tables(steps)
            return
        path = self.file.path
        if not path.parent.is_dir():
            raise UsageError(f"store: the folder {Path(self.file.name).parent} does not exist")
        # The file appears whole, so one that is empty or has no tables is never a new ledger.
        with file.draft_of(path) as draft:
            with closing(Database(f"sqlite:///{draft}")) as database:
                database._create_tables(steps)
            with suppress(FileExistsError):
                os.link(draft, path)

    def _create_tables(self, steps: int) -> None:
        with self.creating() as connection:
            if not sql.inspect(connection).has_table(schema.head.name):
                schema.metadata.create_all(connection)
                head.add(connection, steps_taken=steps)


def storable(text: str) -> str:
    """PostgreSQL takes no NUL, and neither store takes half of a surrogate pair."""
    return text.replace("\0", "\\x00").encode(errors="backslashreplace").decode()


def _switch_to_wal(connection: Connection) -> None:
    """SQLite does not wait for this lock itself, and another process may be creating the same ledger."""
    deadline = time.monotonic() + file.LOCK_WAIT
    while True:
        try:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except DBAPIError as error:
            if getattr(error.orig, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
        time.sleep(0.02)


def _sqlite(ledger: file.LedgerFile | None) -> sql.Engine:
    if ledger:
        engine = sql.create_engine("sqlite://", creator=ledger.connect, poolclass=sql.QueuePool, max_overflow=-1)
    else:
        options = {"isolation_level": None, "check_same_thread": False}
        engine = sql.create_engine("sqlite://", connect_args=options, poolclass=sql.StaticPool)

    @sql.event.listens_for(engine, "handle_error")
    def name_damage(context: sql.engine.ExceptionContext) -> None:
        if isinstance(context.original_exception, UnicodeDecodeError):
            raise DamagedError(_UNREADABLE_DEFINITION)

    @sql.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        try:
            connection.execute("PRAGMA synchronous = FULL")
        except UnicodeDecodeError:
            raise DamagedError(_UNREADABLE_DEFINITION) from None
        connection.execute("PRAGMA journal_size_limit = 8388608")

    return engine
