"""Runs the numbered steps that a ledger has yet to take.

Each call of a step is one transaction under the head lock, and the head says which step comes next. So a process may
be killed anywhere, and any number of them may share the work. The format version is raised before the first step,
which stops every process of an older release at its next commit.
"""

import logging
import time
from collections.abc import Callable
from typing import NamedTuple

import sqlalchemy as sql
from sqlalchemy import Connection

from monitor.errors import StoreError
from monitor.ledger import schema
from monitor.ledger.database import Database
from monitor.ledger.migration import format_2
from monitor.ledger.numbering import Numbering

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 2


class Step(NamedTuple):
    """`work` does a share of the step, and returns how many units are left."""

    doing: str
    work: Callable[[Connection, Numbering], int]


# A step's number is its place here, so new ones go at the end.
STEPS = (
    Step("adding tables", format_2.add_tables),
    Step("moving maintenance windows", format_2.move_windows),
    Step("moving evidence", format_2.move_chunks),
)


def is_current(database: Database) -> bool:
    with database.reading() as connection:
        version = connection.scalars(sql.select(schema.head.c.format_version)).one()
        return version == schema.FORMAT_VERSION and _steps_taken(connection) == len(STEPS)


def migrate(database: Database) -> None:
    if is_current(database):
        return
    log.warning(
        "migrating the ledger %s to format %d. It is safe to interrupt; older releases cannot use it afterwards",
        database.name,
        schema.FORMAT_VERSION,
    )
    shown_step, shown_at = -1, 0.0
    numbering = Numbering(database)
    while taken := _take_turn(database, numbering):
        number, left = taken
        if number != shown_step or time.monotonic() - shown_at >= _PROGRESS_SECONDS:
            rest = f", {left:,} to go" if left else ""
            log.warning("migrating: step %d of %d, %s%s", number + 1, len(STEPS), STEPS[number].doing, rest)
            shown_step, shown_at = number, time.monotonic()
    log.warning("the ledger %s now has format %d", database.name, schema.FORMAT_VERSION)


def _take_turn(database: Database, numbering: Numbering) -> tuple[int, int] | None:
    """Another process may keep the lock for longer than this one would wait. While it gets on, that is no failure."""
    while True:
        before = _head(database)
        try:
            return _take_share(database, numbering)
        except StoreError as error:
            if _head(database) == before:
                raise StoreError(
                    f"{error}. The migration goes on at the next attempt. To read a ledger that cannot be written, "
                    "copy it with `availmon ledger backup` and use the copy"
                ) from None


def _head(database: Database) -> tuple[object, ...]:
    with database.reading() as connection:
        return tuple(connection.exec_driver_sql(f"SELECT * FROM {schema.head.name}").one())


def _take_share(database: Database, numbering: Numbering) -> tuple[int, int] | None:
    """The step that it worked on, and what is left of that. None if no step is left."""
    with database.migrating() as (connection, version):
        if version == 1:
            format_2.widen_head(connection)
        connection.execute(schema.head.update(), {"format_version": schema.FORMAT_VERSION})
        number = _steps_taken(connection)
        if number == len(STEPS):
            return None
        left = STEPS[number].work(connection, numbering)
        if not left:
            connection.execute(schema.head.update(), {"steps_taken": number + 1})
    return number, left


def _steps_taken(connection: Connection) -> int:
    return connection.scalars(sql.select(schema.head.c.steps_taken)).one()
