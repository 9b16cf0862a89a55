"""Values that the monitor remembers from one run to the next, such as a source's cursor. Each is JSON, under a key."""

import json
from collections.abc import Callable
from typing import Any

from sqlalchemy import Connection

from monitor.ledger.database import Database, storable
from monitor.ledger.schema import memory


class Memory:
    """A key begins with the name of the feature that uses it, as in `prometheus/cursor/...`."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, key: str, default: Any = None) -> Any:
        with self._database.reading() as connection:
            return read(connection, key, default)

    def under(self, prefix: str) -> dict[str, Any]:
        """By whole key."""
        with self._database.reading() as connection:
            return read_under(connection, prefix)

    def put(self, key: str, value: Any) -> None:
        """None forgets the key."""
        with self._database.writing() as (connection, _):
            write(connection, key, value)

    def update(self, key: str, change: Callable[[Any], Any]) -> Any:
        """Stores and returns `change(value)`, with no other writer in between. An absent value is None."""
        with self._database.writing() as (connection, _):
            value = change(read(connection, key))
            write(connection, key, value)
        return value


def read(connection: Connection, key: str, default: Any = None) -> Any:
    rows = memory.group(connection, key=storable(key))
    return json.loads(rows[0].value) if rows else default


def read_under(connection: Connection, prefix: str) -> dict[str, Any]:
    prefix = storable(prefix)
    rows = memory.group(connection, feature=feature_of(prefix)) if "/" in prefix else memory.group(connection)
    return {row.key: json.loads(row.value) for row in rows if row.key.startswith(prefix)}


def write(connection: Connection, key: str, value: Any) -> None:
    key = storable(key)
    if value is None:
        memory.remove(connection, [{"key": key}])
    else:
        memory.put(connection, [{"key": key, "feature": feature_of(key), "value": json.dumps(value)}])


def feature_of(key: str) -> str:
    return key.partition("/")[0]
