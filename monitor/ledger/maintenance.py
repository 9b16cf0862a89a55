"""Maintenance windows added by command or over HTTP. None is ever deleted."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row

from monitor.config.maintenance import Window
from monitor.errors import AvailmonError
from monitor.ledger.database import Database, next_id, storable
from monitor.ledger.schema import head, maintenance
from monitor.parsing.zones import utc_text


class NoSuchWindowError(AvailmonError):
    pass


class AlreadyCancelledError(AvailmonError):
    pass


class Entry(NamedTuple):
    id: int
    window: Window
    added_by: str
    added_at: int
    cancelled_by: str | None = None
    cancelled_at: int | None = None
    cancel_reason: str | None = None
    applies_until: int | None = None

    def as_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            **self.window.model_dump(mode="json"),
            "added_by": self.added_by,
            "added_at": utc_text(self.added_at),
            "cancelled_by": self.cancelled_by,
            "cancelled_at": utc_text(self.cancelled_at) if self.cancelled_at else None,
            "cancel_reason": self.cancel_reason,
            "applies_until": utc_text(self.applies_until) if self.applies_until else None,
        }


class StoredWindow(Window):
    """A window in force, with who added it and when."""

    id: int
    added_by: str
    added_at: int
    applies_until: int | None = None

    def occurrences(self, default_zone: str, low: int, high: int) -> Iterator[tuple[int, int]]:
        until = self.applies_until
        for start, end in super().occurrences(default_zone, low, min(high, until or high)):
            yield start, min(end, until or end)


def _entry(row: Row[Any]) -> Entry:
    return Entry._make((row.id, Window.model_validate_json(row.definition), *row[2:]))


def in_force(connection: Connection) -> list[Window]:
    applying = maintenance.c.applies_until.is_(None) | (maintenance.c.applies_until > 0)
    entries = map(_entry, connection.execute(maintenance.select().where(applying).order_by(maintenance.c.id)))
    return [
        StoredWindow.model_construct(
            **dict(each.window),
            id=each.id,
            added_by=each.added_by,
            added_at=each.added_at,
            applies_until=each.applies_until,
        )
        for each in entries
    ]


class Maintenance:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Entry]:
        with self._database.reading() as connection:
            return list(map(_entry, connection.execute(maintenance.select().order_by(maintenance.c.id))))

    def add(self, window: Window, by: str, zone: str) -> Entry:
        """Pins the window to `zone` if it names none, so that a new `timezone` does not move it."""
        window = window.model_copy(update={"timezone": window.timezone or zone})
        with self._database.writing() as (connection, current):
            entry = Entry(next_id(connection, maintenance), window, storable(by), int(time.time()))
            row = {"id": entry.id, "added_by": entry.added_by, "added_at": entry.added_at}
            connection.execute(maintenance.insert(), row | {"definition": window.model_dump_json()})
            connection.execute(head.update(), {"maintenance_changes": current.maintenance_changes + 1})
        return entry

    def cancel(self, number: int, by: str, reason: str, *, keep_past: bool = False) -> Entry:
        now = int(time.time())
        chosen = maintenance.c.id == number
        with self._database.writing() as (connection, current):
            row = connection.execute(maintenance.select().where(chosen)).first() if 0 < number < 2**63 else None
            if row is None:
                raise NoSuchWindowError(f"there is no maintenance window {number} in the ledger")
            if row.cancelled_at:
                when = utc_text(row.cancelled_at)
                raise AlreadyCancelledError(f"window {number} was cancelled by {row.cancelled_by} at {when}")
            changes: dict[str, Any] = {
                "cancelled_by": storable(by),
                "cancelled_at": now,
                "cancel_reason": storable(reason),
                "applies_until": now if keep_past else 0,
            }
            connection.execute(maintenance.update().where(chosen), changes)
            connection.execute(head.update(), {"maintenance_changes": current.maintenance_changes + 1})
        return _entry(row)._replace(**changes)
