"""The head row: the ledger's format, and its counters.

In every format from 3 on, its last column is the checksum of the others. So any release can tell a damaged version
from a newer one.
"""

from typing import Any

from sqlalchemy import Connection, Row

from monitor.ledger import schema
from monitor.ledger.checked import DamagedError, checksum

_COLUMNS = schema.head.c.keys()
_FIRST_CHECKED_FORMAT = 3


def read(connection: Connection, *, lock: bool = False) -> Row[Any]:
    """In whatever format it has."""
    rows = connection.exec_driver_sql(f"SELECT * FROM {schema.head.name}{' FOR UPDATE' * lock}").all()
    if len(rows) != 1 or not _is_sound(rows[0]):
        raise DamagedError(f"the row of {schema.head.name} is missing, or fails its checksum")
    return rows[0]


def _is_sound(row: Row[Any]) -> bool:
    version = getattr(row, "format_version", None)
    if "checksum" not in row._fields:
        return version in range(1, _FIRST_CHECKED_FORMAT)
    if version is None or checksum(row[:-1]) != row[-1]:
        return False
    return version != schema.FORMAT_VERSION or list(row._fields) == _COLUMNS


def change(connection: Connection, **values: int) -> None:
    """Under the head lock."""
    connection.execute(schema.head.update(), _row(read(connection)._asdict() | values))


def add(connection: Connection, **values: int) -> None:
    """To an empty table. The counters that are not given start at 0."""
    connection.execute(schema.head.insert(), _row(values | {"format_version": schema.FORMAT_VERSION}))


def _row(values: dict[str, int]) -> dict[str, int]:
    row = {name: int(values.get(name, 0)) for name in _COLUMNS[:-1]}
    return row | {"checksum": checksum(list(row.values()))}
