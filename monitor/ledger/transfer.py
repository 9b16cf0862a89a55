"""Copies a ledger as it stands at one moment, while monitors go on using it."""

import os
import tempfile
from pathlib import Path

import sqlalchemy as sql

from monitor.errors import AvailmonError
from monitor.ledger import schema
from monitor.ledger.database import Database
from monitor.ledger.store import Ledger

# Rows of these can be megabytes each.
_PAGE = {schema.segments: 64, schema.chunks: 16, schema.rejects: 64, schema.issued: 4}


def copy(source: Ledger, store: str) -> None:
    """Into a new file, or a PostgreSQL database that holds no records. All or nothing."""
    path = Database(store).path
    if path is None:
        with Ledger.open(store) as target:
            _copy_rows(source, target)
        return
    if path.exists():
        raise AvailmonError(f"{path} exists: a copy never replaces a file")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
            partial = Path(folder, "ledger")
            with Ledger.open(str(partial)) as target:
                _copy_rows(source, target)
                # Closing would do this too, but would not say if it failed.
                with target.database.connected() as connection:
                    connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
            os.replace(partial, path)
    except OSError as error:
        raise AvailmonError(f"{path}: {error.strerror}") from None


def _copy_rows(source: Ledger, target: Ledger) -> None:
    with target.database.writing() as (writing, _):
        for table in schema.metadata.sorted_tables:
            if table in (schema.head, schema.sources):
                writing.execute(table.delete())
            elif writing.scalar(sql.select(sql.func.count()).select_from(table)):
                raise AvailmonError(f"the ledger {target.database.name} is in use: a copy needs an empty one")
        with source.database.reading() as reading:
            for table in schema.metadata.sorted_tables:
                rows = reading.execute(table.select().execution_options(yield_per=_PAGE.get(table, 5_000)))
                for page in rows.mappings().partitions():
                    writing.execute(table.insert(), list(map(dict, page)))
