"""Copies a ledger as it stands at one moment, while monitors go on using it.

One of an older format is copied in that format and is not migrated, so a backup made before an upgrade can undo it.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sql
from sqlalchemy import Connection

from monitor.errors import AvailmonError
from monitor.ledger import schema
from monitor.ledger.database import Database
from monitor.ledger.migration import runner

# A row with bytes in it can be megabytes.
_PAGE_WITH_BYTES, _PAGE = 16, 5_000
# A monitor that has only been started has written to these.
_NO_RECORDS = (schema.head.name, schema.sources.name, schema.memory.name, schema.activity.name)


def copy(source: Database, store: str) -> int:
    """Into a new file, or a PostgreSQL database that holds no records. All or nothing. Counts the connections."""
    current = runner.is_current(source)
    with _new(store) as target, target.creating() as writing, source.reading() as reading:
        _clear(target, writing)
        tables = schema.metadata if current else _tables_in(reading)
        tables.create_all(writing)
        for table in tables.sorted_tables:
            heavy = any(isinstance(column.type, sql.LargeBinary) for column in table.c)
            rows = reading.execute(table.select().execution_options(yield_per=_PAGE_WITH_BYTES if heavy else _PAGE))
            for page in rows.mappings().partitions():
                writing.execute(table.insert(), list(map(dict, page)))
        return reading.scalars(sql.select(sql.func.count(schema.streams.c.connection.distinct()))).one()


@contextmanager
def _new(store: str) -> Iterator[Database]:
    with closing(Database(store)) as database:
        path = database.path
        if path is None:
            yield database
            return
    if path.exists():
        raise AvailmonError(f"{path} exists: a copy never replaces a file")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            partial = Path(folder, "ledger")
            with closing(Database(f"sqlite:///{partial}")) as database:
                yield database
            os.replace(partial, path)
    except OSError as error:
        raise AvailmonError(f"{path}: {error.strerror}") from None


def _clear(target: Database, writing: Connection) -> None:
    found = _tables_in(writing)
    if schema.head.name in found.tables:
        writing.execute(found.tables[schema.head.name].select().with_for_update())
    for name, table in found.tables.items():
        if name not in _NO_RECORDS and writing.scalar(sql.select(sql.func.count()).select_from(table)):
            raise AvailmonError(f"the ledger {target.name} is in use: a copy needs an empty one")
    found.drop_all(writing)


def _tables_in(connection: Connection) -> sql.MetaData:
    """With types that both stores have."""
    found = sql.MetaData()

    @sql.event.listens_for(found, "column_reflect")
    def generalise(_inspector: object, _table: object, column: dict[str, Any]) -> None:
        column["type"] = {int: schema.NUMBER, bytes: sql.LargeBinary(), str: sql.Text()}[column["type"].python_type]
        column["autoincrement"] = False

    found.reflect(connection, only=lambda name, _: name.startswith("availmon_"))
    return found
