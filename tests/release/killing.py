"""Kills a migration again and again, until it ends."""

import itertools
import os
import signal
from contextlib import closing

import sqlalchemy as sql

from monitor.ledger import schema, transfer
from monitor.ledger.database import Database
from monitor.ledger.store import Ledger
from monitor.ledger.verifying import verify


def survives_kills(store, folder, stride):
    """It is killed after every `stride` statements of each transaction, and must end as an undisturbed one does."""
    with closing(Database(store)) as database:
        transfer.copy(database, undisturbed := str(folder / "undisturbed.db"))
    stages, statement = [head_of(store)], stride
    while _killed_at(statement, store):
        statement += stride
        if (head := head_of(store)) != stages[-1]:
            stages, statement = [*stages, head], stride + len(stages) % stride
    assert len(stages) > 5
    assert _rows_of(store) == _rows_of(undisturbed)


def head_of(store):
    with closing(Database(store)) as database, database.reading() as connection:
        return database.head(connection)


def _rows_of(store):
    # What is known of the sources is dated by the time of the migration.
    tables = [table for table in schema.TABLES if table is not schema.fed]
    with Ledger.open(store) as ledger, ledger.database.reading() as connection:
        verify(ledger.database)
        return {table.name: set(table.group(connection)) for table in tables}, len(schema.fed.group(connection))


def _killed_at(statement, store):
    """Whether a process that opens the store gets as far as that statement, where it is killed."""
    if child := os.fork():
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code in (0, -signal.SIGKILL)
        return code != 0
    try:
        count = itertools.count(1)

        @sql.event.listens_for(sql.Engine, "after_cursor_execute")
        def die(*_):
            if next(count) == statement:
                os.kill(os.getpid(), signal.SIGKILL)

        Ledger.open(store)
        os._exit(0)
    finally:
        os._exit(1)
