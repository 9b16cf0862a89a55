"""Reads a whole ledger, and checks all of it."""

from sqlalchemy import Connection

from monitor.ledger import checked, schema
from monitor.ledger.checked import DamagedError
from monitor.ledger.database import Database


def verify(database: Database) -> None:
    """Raises DamagedError."""
    with database.reading() as connection:
        verify_in(database, connection)


def verify_in(database: Database, connection: Connection) -> None:
    """An older format has no checksums, so there only SQLite's own structure is checked."""
    version = database.head(connection).format_version
    if database.is_sqlite and (found := connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar()) != "ok":
        raise DamagedError(ascii(str(found).rpartition("\n")[2])[1:-1])
    if version < schema.FORMAT_VERSION:
        return
    stored = {row.id: row.total for row in connection.execute(checked.sums.select())}
    for table in schema.TABLES:
        if any(stored.pop(number, 0) != total for number, total in table.totals(connection).items()):
            raise table.lacks_rows()
    if stored:
        raise DamagedError("a group of rows is missing")
