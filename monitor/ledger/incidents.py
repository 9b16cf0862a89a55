"""The incidents' rows. What they hold is the business of `monitor.incidents`."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.ledger import memory
from monitor.ledger.schema import incidents

_CHANGES = "incidents/changes"


class IncidentRow(NamedTuple):
    id: str
    start: int
    end: int | None
    data: bytes


def changes(connection: Connection) -> int:
    """Grows with each write."""
    return int(memory.read(connection, _CHANGES, 0))


def read(connection: Connection, low: int, high: int, changed_after: int = 0) -> list[bytes]:
    """Those that touch the time from `low` to `high`."""
    row = incidents.c
    touching = (row.start < high) & (row.end.is_(None) | (row.end >= low)) & (row.change > changed_after)
    return [each.data for each in incidents.where(connection, touching, content=True)]


def get(connection: Connection, name: str) -> bytes | None:
    row = incidents.get(connection, id=name, content=True)
    return row.data if row else None


def write(connection: Connection, rows: Iterable[IncidentRow], retained_from: int) -> None:
    """Those that ended before the limit of `retention` go."""
    incidents.remove_where(connection, incidents.c.end < retained_from)
    change = changes(connection) + 1
    incidents.put(connection, [row._asdict() | {"change": change} for row in rows])
    memory.write(connection, _CHANGES, change)
