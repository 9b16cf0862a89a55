"""How input has fared lately, in every process that writes to the ledger: counts of records, and doubts."""

from collections.abc import Iterable

from sqlalchemy import Connection

from monitor.doubts import Noted
from monitor.ledger import memory
from monitor.ledger.batch import Counts
from monitor.ledger.database import Database
from monitor.ledger.schema import activity

KEPT_SECONDS = 86_400
_DOUBTS = "doubts/"


def count(connection: Connection, counts: Counts, now: int) -> None:
    if not any(counts):
        return
    minute = now // 60 * 60
    if earlier := activity.get(connection, minute=minute):
        counts = counts.plus(Counts(earlier.accepted, earlier.rejected, earlier.unrelated))
    else:
        activity.remove_where(connection, activity.c.minute < minute - KEPT_SECONDS)
    activity.put(connection, [counts._asdict() | {"minute": minute}])


def keep_doubts(connection: Connection, found: Iterable[Noted]) -> None:
    """One value for each kind, so a flood takes no more room than a single doubt."""
    for noted in found:
        stored = memory.read(connection, _DOUBTS + noted.kind)
        memory.write(connection, _DOUBTS + noted.kind, (_noted(stored).then(noted) if stored else noted)._asdict())


def _noted(stored: dict[str, object]) -> Noted:
    noted = Noted._make(stored[name] for name in Noted._fields)
    return noted._replace(examples=tuple(noted.examples))


class Activity:
    def __init__(self, database: Database) -> None:
        self._database = database

    def since(self, start: int) -> Counts:
        """The records that were committed from the minute of `start` on, at most a day back."""
        with self._database.reading() as connection:
            rows = activity.where(connection, activity.c.minute >= start // 60 * 60)
        return Counts._make(sum(getattr(row, name) for row in rows) for name in Counts._fields)


class StoredDoubts:
    def __init__(self, database: Database) -> None:
        self._database = database

    def each(self) -> list[Noted]:
        """The one last noted comes first."""
        with self._database.reading() as connection:
            found = map(_noted, memory.read_under(connection, _DOUBTS).values())
        return sorted(found, key=lambda noted: (-noted.last, noted.kind))

    def clear(self) -> None:
        with self._database.writing() as (connection, _):
            for key in memory.read_under(connection, _DOUBTS):
                memory.write(connection, key, None)
