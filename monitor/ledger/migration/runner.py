"""Runs the numbered steps that a ledger has yet to take.

Each call of a step is one transaction under the head lock, and the head says which step comes next. So a process may
be killed anywhere, and any number of them may share the work. The format version is raised before the first step,
which stops every process of an older release at its next commit.
"""

import logging
import time
from typing import Any

from sqlalchemy import Row

from monitor.errors import StoreError
from monitor.ledger import head, schema
from monitor.ledger.database import Database
from monitor.ledger.migration import format_3
from monitor.ledger.numbering import Numbering
from monitor.ledger.verifying import verify

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 2

# What each step does, and the function that does a share of it and returns how much is left. A step's number is its
# place here, so new ones go at the end.
STEPS = format_3.STEPS


def is_current(database: Database) -> bool:
    row = _head(database)
    return row.format_version == schema.FORMAT_VERSION and row.steps_taken == len(STEPS)


def migrate(database: Database) -> None:
    if is_current(database):
        return
    log.warning(
        "migrating the ledger %s to format %d. It is safe to interrupt; older releases cannot use it afterwards",
        database.name,
        schema.FORMAT_VERSION,
    )
    if database.file and _head(database).format_version < schema.FORMAT_VERSION:
        # The new checksums would vouch for whatever is read now.
        verify(database)
        database.file.close_to_others()
    shown_at = time.monotonic()
    numbering = Numbering(database)
    while taken := _take_turn(database, numbering):
        number, left = taken
        if time.monotonic() - shown_at >= _PROGRESS_SECONDS:
            rest = f", {left:,} to go" if left else ""
            log.warning("migrating: step %d of %d, %s%s", number + 1, len(STEPS), STEPS[number][0], rest)
            shown_at = time.monotonic()
    log.warning("the ledger %s now has format %d", database.name, schema.FORMAT_VERSION)


def _take_turn(database: Database, numbering: Numbering) -> tuple[int, int] | None:
    """Another process may keep the lock for longer than this one would wait. While it gets on, that is no failure."""
    while True:
        before = _progress(database)
        try:
            return _take_share(database, numbering)
        except StoreError as error:
            if _progress(database) == before:
                raise StoreError(
                    f"{error}. The migration goes on at the next attempt. To read a ledger that cannot be written, "
                    "copy it with `availmon ledger backup` and use the copy"
                ) from None


def _head(database: Database) -> Row[Any]:
    """With no snapshot, which on PostgreSQL would show a table that was replaced meanwhile as empty."""
    with database.connected() as connection:
        return database.head(connection)


def _progress(database: Database) -> tuple[object, ...]:
    """Changes with each share of the work."""
    if (row := _head(database)).format_version < schema.FORMAT_VERSION:
        return tuple(row)
    with database.connected() as connection:
        return *row, *(table.version(connection) for table in schema.TABLES)


def _take_share(database: Database, numbering: Numbering) -> tuple[int, int] | None:
    """The step that it worked on, and what is left of that. None if no step is left."""
    with database.migrating() as (connection, current):
        if current.format_version < schema.FORMAT_VERSION:
            format_3.begin(connection, current)
            return 0, 0
        number = current.steps_taken
        if number == len(STEPS):
            return None
        left = STEPS[number][1](connection, numbering)
        if not left:
            head.change(connection, steps_taken=number + 1)
    return number, left
