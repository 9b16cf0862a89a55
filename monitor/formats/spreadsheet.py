"""Records from the rows of a table: rows with a `type`, equipment's registers, or a list of outages."""

import logging
import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any

from monitor.config.reading import TableOptions
from monitor.doubts import Doubt
from monitor.formats.items import Decoded, Envelope, Item, Note, Rejected
from monitor.formats.record_columns import COLUMNS, DURATIONS, FAR_COUNTS, RECORDS, REGISTER_COUNTS
from monitor.parsing.cells import TIME_OF_DAY, AmbiguousError, Cell, Spelling, in_zone, keyword
from monitor.parsing.tables import Row, Table, convert_cells
from monitor.parsing.zones import occurs_twice, zone_named
from monitor.records.fields import CONVERTERS, FIELDS, MISSPELT, TIMES, misspelling_of
from monitor.records.reading import REGISTER_SIGNS

log = logging.getLogger(__name__)

# Marks a row whose start and end share a date, so that an end before the start is on the next day.
_ONE_DATE = "one date"

NO_UNIT = Doubt("duration_without_unit", "it is read as seconds; if it is not, head the column like `Duration (min)`")
DAILY_REGISTERS = Doubt(
    "registers_by_date", "each is read as 15 minutes; if they are whole days, add a column `Seconds` with 86400"
)


def table_records(table: Table, as_outages: bool = False) -> Iterator[Item]:
    shape = _Shape(table, as_outages)
    yield Note(table.description() + (f"; each row is of the type {shape.kind}" if shape.kind else ""))
    _name_ignored_columns(table, shape.kind)
    # The zones are applied here, where a time that occurs twice can be refused.
    zones, table.zones = shape.zones(table.zones), {}
    only_midnights = shape.kind == "register" and {"seconds", "end", *DURATIONS}.isdisjoint(table.columns)
    days = set()
    for row, values in table.values(COLUMNS, map(shape.arranged, table.rows()) if shape.untidy else None):
        origin = f"{table.place}, {'line' if table.delimiter else 'row'} {row.line}"
        records = _records(values, row.cells, zones) if shape.untidy or zones else values
        if only_midnights and isinstance(values, dict):
            days.add(day := str(values.get("time")))
            only_midnights = "T00:00:00" in day
        if isinstance(records, dict):
            yield Decoded(records, origin)
        elif isinstance(records, list):
            yield from (Decoded(record, origin) for record in records)
        else:
            spelling = table.spelling
            kept = Envelope(
                "table",
                fault=row.fault,
                cells=row.cells,
                zones=zones,
                date_order=spelling.date_order,
                decimal=spelling.decimal,
            )
            yield Rejected(kept.packed(), origin, records)
    if only_midnights and len(days) > 1:
        DAILY_REGISTERS.note(f"{table.place}: every register starts at midnight")


class _Shape:
    """What a table's headings say about all its rows. `kind` is their type, unless each row gives its own."""

    def __init__(self, table: Table, as_outages: bool) -> None:
        headings = dict(zip(table.columns, table.headings, strict=True))
        self._place = table.place
        self.kind = None if "type" in headings else "register"
        # In a list of outages, `Type` is the kind of fault.
        if as_outages or ("down" in headings and "uas" not in headings and not headings.keys() >= {"type", "time"}):
            self.kind = "outage"
        starts = ("down", "start", "time") if self.kind == "outage" else ("time", "start")
        self._start = next((name for name in starts if name in headings), "")
        self._day = next((name for name in ("start_date", "date") if name in headings), "")
        self._end = "end" if "end" in headings else "end_date"
        # Beside an end alone, a register's `Date` is the date of that end.
        if not self._start and not (self.kind == "register" and self._day == "date" and "end" in headings):
            self._start, self._day = self._day, ""
        self._duration_has_unit = headings.get("duration", "").endswith((")", "]"))
        self.untidy = bool(self.kind or headings.keys() & (RECORDS.names - CONVERTERS.keys() | {"end", "suspect"}))

    def zones(self, by_column: Mapping[str, str]) -> dict[str, str]:
        """The zones of `time` and `end`. One that a single heading names holds for both."""
        start = by_column.get(self._start) or by_column.get(self._day)
        end = by_column.get(self._end) or by_column.get("end_date")
        return {name: zone for name, zone in (("time", start or end), ("end", end or start)) if zone}

    def arranged(self, row: Row) -> Row:
        """With its type, its start under `time`, and each time of day joined to its date."""
        cells = row.cells
        if row.fault:
            return row
        if self.kind:
            cells["type"] = self.kind
        start, end, day = cells.get(self._start), cells.get(self._end), cells.get(self._day)
        cells.pop("time", None)
        if start is not None:
            cells["time"] = _joined(day, start)
        if keyword(cells.get("type", "")) not in ("register", "outage") and cells.keys().isdisjoint(REGISTER_SIGNS):
            # On other records these columns mean something else, such as the A or Z end.
            _drop(cells, "end", "suspect", "valid", *DURATIONS)
        elif end is not None:
            cells["end"] = _joined(cells.get("end_date") or day, end)
            if "end_date" not in cells and cells["end"] != end:
                cells[_ONE_DATE] = "yes"
            if start is not None:
                _drop(cells, *DURATIONS)
        elif self._is_bare_number(str(cells.get("duration", ""))):
            NO_UNIT.note(f"{self._place}: the column of durations has no unit")
        return row

    def _is_bare_number(self, duration: str) -> bool:
        """A register's 900 or 86400 can only be seconds."""
        usual = self.kind != "outage" and duration in ("900", "86400")
        return bool(re.fullmatch(r"[\d.,]+", duration)) and not (usual or self._duration_has_unit)


def _drop(cells: dict[str, Cell], *names: str) -> None:
    for name in names:
        cells.pop(name, None)


def _joined(day: Cell | None, time: Cell) -> Cell:
    return f"{day} {time}" if day and TIME_OF_DAY.match(str(time)) else time


def _name_ignored_columns(table: Table, kind: str | None) -> None:
    pairs = zip(table.headings, table.columns, strict=True)
    if ignored := {heading: name for heading, name in pairs if name and name not in RECORDS.names}:
        log.info("%s: these columns are ignored: %s", table.place, ", ".join(ignored.values())[:500])
    lacking = (FIELDS[kind].keys() if kind else CONVERTERS.keys()) - set(table.columns)
    for heading, name in list(ignored.items())[:100]:
        meant = RECORDS.nearly(heading) or misspelling_of(name, lacking)
        if meant and meant not in table.columns:
            MISSPELT.note(f"{table.place}: the column {heading!r} is much like `{meant}`")


def _records(
    values: dict[str, Any] | str, cells: Mapping[str, Cell], zones: Mapping[str, str]
) -> list[dict[str, Any]] | str:
    """A row's records, or the reason why it has none."""
    if isinstance(values, str):
        return values
    if _ONE_DATE in cells and "end" in values and "time" in values and str(values["end"]) < str(values["time"]):
        values["end"] = (datetime.fromisoformat(values["end"]) + timedelta(days=1)).isoformat()
    own_zone = values.pop("timezone", None)
    for name in TIMES:
        zone = own_zone or (zone_named(zones[name]) if name in zones else None)
        if zone and name in values and (moment := in_zone(values[name], zone)) != values[name]:
            if occurs_twice(datetime.fromisoformat(values[name]).replace(tzinfo=zone)):
                return f"{name}: {values[name]!r} occurs twice in {zone}: add its offset"
            values[name] = moment
    for name in DURATIONS.keys() & values.keys():
        values.setdefault("seconds", values.pop(name))
    if "valid" in values:
        values["suspect"] = not values.pop("valid") or bool(values.get("suspect"))
    far = {field: value for name, field in FAR_COUNTS.items() if (value := values.pop(name, None)) is not None}
    if not far:
        return [values]
    shared = {name: value for name, value in values.items() if name not in REGISTER_COUNTS}
    return [values, shared | far | {"direction": "far"}]


def row_again(kept: Envelope, raw: bytes, origin: str, options: TableOptions) -> list[Item]:
    """A rejected row, read under the options that hold now."""
    spelling = Spelling(options.date_order or kept.date_order, options.decimal or kept.decimal)
    cells = {name: _recoded(cell, options.encoding) for name, cell in kept.cells.items()}
    try:
        records = _records(convert_cells(cells, COLUMNS, spelling), cells, dict.fromkeys(kept.utc, "UTC") | kept.zones)
    except AmbiguousError as error:
        records = str(error)
    return [Rejected(raw, origin, records)] if isinstance(records, str) else [Decoded(each, origin) for each in records]


def _recoded(cell: Cell, encoding: str | None) -> Cell:
    if isinstance(cell, str) and encoding and re.search("[\udc80-\udcff]", cell):
        return cell.encode("utf-8", "surrogateescape").decode(encoding, "surrogateescape")
    return cell
