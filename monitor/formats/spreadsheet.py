"""Records from the rows of a table."""

import logging
import re
from collections.abc import Iterator

from monitor.config.reading import TableOptions
from monitor.formats.items import Decoded, Envelope, Item, Note, Rejected
from monitor.parsing.cells import TIME_OF_DAY, AmbiguousError, Cell, Spelling
from monitor.parsing.tables import Layout, Row, Table, convert_cells, with_zones
from monitor.records.fields import CONVERTERS

log = logging.getLogger(__name__)

RECORDS = Layout(
    required=("type", "connection", "time"),
    known=frozenset({*CONVERTERS, "date"}),
    aliases={
        "timestamp": "time",
        "time_stamp": "time",
        "date_time": "time",
        "datetime": "time",
        "date": "time",
        "record_type": "type",
        "connection_id": "connection",
        "circuit": "connection",
        "circuit_id": "connection",
    },
    units=frozenset({"s", "sec", "seconds", "count", "blocks", "frames", "local"}),
)


def table_records(table: Table) -> Iterator[Item]:
    yield Note(table.description())
    if ignored := [name for name in table.columns if name and name not in RECORDS.known]:
        log.info("%s: these columns are ignored: %s", table.place, ", ".join(ignored)[:500])
    rows = map(_with_date, table.rows()) if "date" in table.columns else table.rows()
    for row, values in table.values(CONVERTERS, rows):
        origin = f"{table.place}, {'line' if table.delimiter else 'row'} {row.line}"
        if isinstance(values, str):
            spelling = table.spelling
            raw = Envelope(
                "table",
                fault=row.fault,
                cells=row.cells,
                zones=table.zones,
                date_order=spelling.date_order,
                decimal=spelling.decimal,
            ).packed()
            yield Rejected(raw, origin, values)
        else:
            yield Decoded(values, origin)


def _with_date(row: Row) -> Row:
    """Joins a date and a time of day that have a column each."""
    if "date" in row.cells and TIME_OF_DAY.match(str(row.cells.get("time", ""))):
        row.cells["time"] = f"{row.cells.pop('date')} {row.cells['time']}"
    return row


def row_again(kept: Envelope, raw: bytes, origin: str, options: TableOptions) -> Item:
    """A rejected row, read under the options that hold now."""
    spelling = Spelling(options.date_order or kept.date_order, options.decimal or kept.decimal)
    cells = {name: _recoded(cell, options.encoding) for name, cell in kept.cells.items()}
    try:
        values = convert_cells(cells, with_zones(CONVERTERS, dict.fromkeys(kept.utc, "UTC") | kept.zones), spelling)
    except AmbiguousError as error:
        values = str(error)
    return Rejected(raw, origin, values) if isinstance(values, str) else Decoded(values, origin)


def _recoded(cell: Cell, encoding: str | None) -> Cell:
    if isinstance(cell, str) and encoding and re.search("[\udc80-\udcff]", cell):
        return cell.encode("utf-8", "surrogateescape").decode(encoding, "surrogateescape")
    return cell
