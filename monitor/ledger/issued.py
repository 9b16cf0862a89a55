"""Reports as they were issued. None is ever changed or deleted."""

import time
import zlib
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row

from monitor.errors import AvailmonError
from monitor.ledger.database import Database, storable
from monitor.ledger.schema import issued
from monitor.ledger.verifying import verify


class Revision(NamedTuple):
    """Reports with one `period` and one `selection` are revisions of one another."""

    period: str
    selection: str
    number: int
    issued_by: str
    issued_at: int


class Issued:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._verified = False

    def revisions(self, period: str | None = None, selection: str | None = None) -> list[Revision]:
        """In the order of their issue. None means any."""
        given = {"period": period, "selection": selection}
        wanted: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        with self._database.reading() as connection:
            rows = issued.group(connection, **wanted)
        return [Revision(row.period, row.selection, row.revision, row.issued_by, row.issued_at) for row in rows]

    def report(self, revision: Revision) -> bytes:
        return zlib.decompress(self._stored(revision).report)

    def figures(self, revision: Revision) -> bytes:
        return zlib.decompress(self._stored(revision).figures)

    def _stored(self, revision: Revision) -> Row[Any]:
        with self._database.reading() as connection:
            return issued.listed_row(connection, id=_ids(connection, revision)[revision.number])

    def refuse_damage(self) -> None:
        """Nothing is issued from a ledger that is damaged anywhere. It is read whole, once."""
        if not self._verified:
            verify(self._database)
            self._verified = True

    def add(self, period: str, selection: str, number: int, by: str, report: bytes, figures: bytes) -> Revision:
        """`number` must be the next one, so that no revision is passed over in the account of what changed."""
        self.refuse_damage()
        revision = Revision(period, selection, number, storable(by), int(time.time()))
        content = {"report": zlib.compress(report), "figures": zlib.compress(figures)}
        with self._database.writing() as (connection, _):
            latest = max(_ids(connection, revision), default=0)
            if number != latest + 1:
                raise AvailmonError(f"revision {latest} of {period} was issued meanwhile: run the command again")
            newest = issued.where(connection, order_by=[issued.c.id.desc()], limit=1)
            numbers = {"id": newest[0].id + 1 if newest else 1, "revision": number}
            issued.add(connection, [revision._asdict() | numbers | content])
        return revision


def _ids(connection: Connection, revision: Revision) -> dict[int, int]:
    """Of the rows with its period and selection, by revision."""
    rows = issued.group(connection, period=revision.period, selection=revision.selection)
    return {row.revision: row.id for row in rows}
