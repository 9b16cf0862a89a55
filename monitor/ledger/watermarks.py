"""When each source last had nothing unread. The earliest of these times, less `stale_after`, is the horizon."""

from collections.abc import Callable, Collection, Mapping

import sqlalchemy as sql
from sqlalchemy import Connection

from monitor.ledger.database import Database
from monitor.ledger.schema import sources
from monitor.spans.sets import FOREVER

# A watermark far ahead of a new one came from a clock that has since been corrected.
_OUTDATED = (sources.c.caught_up < sql.bindparam("time")) | (sources.c.caught_up - 300 > sql.bindparam("time"))
_ADVANCE = (
    sources.update().where(sources.c.name == sql.bindparam("source"), _OUTDATED).values(caught_up=sql.bindparam("time"))
)


def caught_up(connection: Connection) -> int:
    """FOREVER for a ledger that only files have fed."""
    earliest = connection.scalar(sql.select(sql.func.min(sources.c.caught_up)))
    return FOREVER if earliest is None else earliest


def advance(connection: Connection, times: Mapping[str, int]) -> None:
    if times:
        connection.execute(_ADVANCE, [{"source": name, "time": time} for name, time in times.items()])


class Watermarks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> dict[str, int]:
        with self._database.reading() as connection:
            return {row[0]: row[1] for row in connection.execute(sources.select())}

    def expect(self, names: Collection[str], first_watermark: int, still_read: Callable[[str], bool]) -> None:
        """Adds these sources where they are new, and drops any other that is not `still_read`."""
        with self._database.writing() as (connection, _):
            known = set(connection.scalars(sql.select(sources.c.name)))
            for name in known.difference(names):
                if not still_read(name):
                    connection.execute(sources.delete().where(sources.c.name == name))
            for name in set(names) - known:
                connection.execute(sources.insert(), {"name": name, "caught_up": first_watermark})
