"""Reports as they were issued. None is ever changed or deleted."""

import time
import zlib
from typing import NamedTuple

import sqlalchemy as sql

from monitor.errors import AvailmonError
from monitor.ledger.database import Database, next_id, storable
from monitor.ledger.schema import issued


class Revision(NamedTuple):
    """Reports with one `period` and one `selection` are revisions of one another."""

    period: str
    selection: str
    number: int
    issued_by: str
    issued_at: int


_HEADINGS = sql.select(issued.c.period, issued.c.selection, issued.c.revision, issued.c.issued_by, issued.c.issued_at)


class Issued:
    def __init__(self, database: Database) -> None:
        self._database = database

    def revisions(self, period: str | None = None, selection: str | None = None) -> list[Revision]:
        """In the order of their issue. None means any."""
        wanted = ((issued.c.period, period), (issued.c.selection, selection))
        query = _HEADINGS.where(*(column == value for column, value in wanted if value is not None))
        with self._database.reading() as connection:
            return list(map(Revision._make, connection.execute(query.order_by(issued.c.id))))

    def report(self, revision: Revision) -> bytes:
        return self._content(issued.c.report, revision)

    def figures(self, revision: Revision) -> bytes:
        return self._content(issued.c.figures, revision)

    def _content(self, column: sql.ColumnElement[bytes], revision: Revision) -> bytes:
        with self._database.reading() as connection:
            query = sql.select(column).where(*_same_scope(revision), issued.c.revision == revision.number)
            return zlib.decompress(connection.scalars(query).one())

    def add(self, period: str, selection: str, number: int, by: str, report: bytes, figures: bytes) -> Revision:
        """`number` must be the next one, so that no revision is passed over in the account of what changed."""
        revision = Revision(period, selection, number, storable(by), int(time.time()))
        row = dict(zip(_HEADINGS.selected_columns.keys(), revision, strict=True))
        row |= {"report": zlib.compress(report), "figures": zlib.compress(figures)}
        with self._database.writing() as (connection, _):
            latest = connection.scalar(sql.select(sql.func.max(issued.c.revision)).where(*_same_scope(revision))) or 0
            if number != latest + 1:
                raise AvailmonError(f"revision {latest} of {period} was issued meanwhile: run the command again")
            connection.execute(issued.insert(), row | {"id": next_id(connection, issued)})
        return revision


def _same_scope(revision: Revision) -> tuple[sql.ColumnElement[bool], ...]:
    return issued.c.period == revision.period, issued.c.selection == revision.selection
