"""Connections from a spreadsheet: a row each, with connection keys as columns. Other columns become labels."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from monitor.config.connection import Connection, Method
from monitor.config.probes import ProbeUrl
from monitor.config.reading import TableFile
from monitor.config.until import including_last_day
from monitor.config.values import check_name, is_open_ended, squeezed
from monitor.doubts import Doubt
from monitor.parsing.cells import Cell, Spelling, in_zone, keyword, listed, words
from monitor.parsing.headings import Layout
from monitor.parsing.tables import Convert, Row, Table, read_tables
from monitor.parsing.text import UnreadableError
from monitor.parsing.zones import zone_named

COLUMN_AS_LABEL = Doubt("column_as_label", "if so, correct the heading; if not, put `label.` before it")
KEY_AS_LABEL = Doubt(
    "key_as_label", "so the whole column is read as a label; correct the cell, or put `label.` before the heading"
)
TWO_ID_COLUMNS = Doubt("two_id_columns", "the other is a label; if it holds the ids that records use, rename the first")


def _text(_: Spelling, cell: Cell) -> str:
    return words(cell)


def _names(_: Spelling, cell: Cell) -> list[str]:
    return listed(cell)


def _rate(factor: int) -> Convert:
    return lambda spelling, cell: spelling.whole(cell) if factor == 1 else round(spelling.number(cell) * factor)


def _until(spelling: Spelling, cell: Cell) -> str | int | float | None:
    # A spreadsheet makes 1999 of the 31.12.99 that was typed into it.
    if is_open_ended(cell) or cell == "1999-12-31":
        return None
    # Here, since a zone in the heading gives every date a time.
    return including_last_day(spelling.moment(cell))


def _charge(spelling: Spelling, cell: Cell) -> str:
    amount = Decimal(str(spelling.number(cell if isinstance(cell, float) else _CURRENCY.sub("", cell))))
    if not 0 <= amount < 10**15:
        raise ValueError(f"{cell!r} is not a charge")
    return f"{amount:.2f}" if amount == round(amount, 2) else f"{amount:.6f}"


def _probe(_: Spelling, cell: Cell) -> str:
    try:
        return _PROBE.validate_python(words(cell))
    except ValidationError:
        raise ValueError("a cell is no probe's URL, such as icmp://192.0.2.7") from None


def _peer(_: Spelling, cell: Cell) -> str:
    name = check_name(words(cell))
    if name.lower() in ("yes", "no", "y", "n", "x", "true", "false", "on", "off", "enabled", "disabled", "none"):
        raise ValueError(f"{name!r} names no session or operation")
    return name


_PROBE: TypeAdapter[str] = TypeAdapter(ProbeUrl)
_CURRENCY = re.compile(r"^(?:[A-Z]{3}|[€$£¥]) ?|(?:[.,]-)? ?(?:[A-Z]{3}|[€$£¥])?$")
# A method's keys have a column each: `loopback.interval`, or `Loopback Interval`.
_NESTED = {
    f"{method}_{key}": (method, key)
    for method, field in Connection.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, Method)
    for key in field.annotation.model_fields
}
_CIR = {"cir": 1, "cir_kbit_s": 10**3, "cir_kbps": 10**3, "cir_kb_s": 10**3, "cir_mbit_s": 10**6, "cir_mbps": 10**6}
# Inventories also use these headings for notes, as in `BFD: yes`. Such a column is a label.
_KEYS_OR_LABELS: dict[str, Convert] = {
    "charge": _charge,
    "probe": _probe,
    "formerly": lambda _, cell: list(map(check_name, listed(cell))),
    "bfd": _peer,
    "ip_sla": _peer,
}
_SETTINGS: dict[str, Convert] = {
    **dict.fromkeys(("path", "sla", "stale_after", "device", "interface", "controller", *_NESTED), _text),
    **dict.fromkeys(_KEYS_OR_LABELS, lambda _, cell: cell if isinstance(cell, float) else words(cell)),
    **dict.fromkeys(("requires", "alarm_ignore"), _names),
    **dict.fromkeys(("blocks_per_second", "ses_threshold", "dlci"), Spelling.whole),
    **{name: _rate(factor) for name, factor in _CIR.items()},
    "since": Spelling.moment,
    "until": _until,
}
# The first that a table has is its id. A bare `ID` beside another is a database's key.
_ID_COLUMNS = ("circuit_id", "connection_id", "cid", "circuit", "connection", "id")
# Where an id has several rows, the first of these says from when each holds. Otherwise it is a label.
_FROM_COLUMNS = ("changes_from", "valid_from", "effective_from", "effective_date", "effective", "change_date", "from")
_DATED_KEYS = ("sla", "charge")
INVENTORY = Layout(
    required=("id",),
    known=frozenset(_SETTINGS),
    aliases={"path_type": "path", "router": "device", "monthly_charge": "charge"},
    units=frozenset({"s", "sec", "seconds", "bit_s", "bps", "local", "eur", "usd", "gbp", "chf", "per_month", ""}),
    otherwise=tuple((name,) for name in _ID_COLUMNS),
)


class _FromColumn:
    """Its cells are read as dates only when one is needed, since `From` may as well hold a site."""

    def __init__(self, table: Table, name: str) -> None:
        self.name = name
        self.cells: list[Cell] = []
        self._table = table

    @cached_property
    def _spelling(self) -> Spelling:
        return _spelling_of(self._table, Spelling.moment, self.cells)

    def moment(self, cell: Cell) -> str:
        zone = self._table.zones.get(self.name)
        moment = self._spelling.moment(cell)
        return str(in_zone(moment, zone_named(zone)) if zone else moment)


class _Row(NamedTuple):
    place: str
    keys: dict[str, Any]
    dated_by: _FromColumn | None


def with_inventory(connections: list[Any], files: Iterable[TableFile]) -> tuple[list[Any], list[str | int]]:
    """The connections and then the files' rows, and for each its number in `connections` or the place of its row.

    A connection may be in both, so that it can have what a cell cannot hold, such as an `objective`.
    """
    joined = list(connections)
    sources: list[str | int] = list(range(len(joined)))
    numbers = {str(each.get("id")): number for number, each in enumerate(joined) if isinstance(each, dict)}
    rows_by_id: dict[str, list[_Row]] = {}
    for file in files:
        for row in _rows(file):
            rows_by_id.setdefault(row.keys["id"], []).append(row)
    for name, rows in rows_by_id.items():
        keys = rows[0].keys if len(rows) == 1 else _with_changes(rows)
        if (number := numbers.get(name)) is None:
            joined.append(keys)
            sources.append(rows[0].place)
        else:
            joined[number] = _merged(joined[number], keys, rows[0].place)
    return joined, sources


def _with_changes(rows: list[_Row]) -> dict[str, Any]:
    """The earliest row gives the terms from the beginning. Each later one changes what its filled cells say."""
    by_start: dict[str, _Row] = {}
    for row in rows:
        if (first := by_start.setdefault(_take_start(row), row)) is not row:
            raise UnreadableError(
                f"{row.place}: the id {row.keys['id']!r} is used twice; the first is at {first.place}. "
                "If its terms change, give each row its own date in a column `Valid From`"
            )
    (_, earliest), *later = sorted(by_start.items())
    keys, changes = earliest.keys, []
    terms, labels = dict(keys), dict(keys.get("labels", {}))
    for start, row in later:
        change = {key: value for key, value in row.keys.items() if key != "labels" and value != terms.get(key)}
        for key in change.keys() - _DATED_KEYS:
            if key in keys:
                raise UnreadableError(
                    f"{row.place}: {key} is {change[key]!r} here, and {keys[key]!r} at {earliest.place}; "
                    "only the SLA, the charge and labels can change on a date"
                )
            keys[key] = terms[key] = change.pop(key)
        terms |= change
        if new_labels := dict(sorted(row.keys.get("labels", {}).items() - labels.items())):
            change["labels"] = new_labels
            labels |= new_labels
        if change:
            changes.append({"from": start} | change)
    return keys | {"changes": changes}


def _take_start(row: _Row) -> str:
    """The date from which a row holds, or nothing. It is no longer a label."""
    if row.dated_by is None or not (cell := row.keys.get("labels", {}).pop(row.dated_by.name, None)):
        return ""
    try:
        return row.dated_by.moment(cell)
    except ValueError as error:
        cause = f"the id {row.keys['id']!r} is used twice, so `{row.dated_by.name}` must date each row"
        raise UnreadableError(f"{row.place}: {cause}: {error}") from None


def _merged(own: dict[str, Any], row: dict[str, Any], place: str) -> dict[str, Any]:
    merged = row | own
    for key in own.keys() & row.keys():
        if isinstance(own[key], dict) and isinstance(row[key], dict):
            merged[key] = _merged(own[key], row[key], place)
        elif key == "changes" and isinstance(own[key], list):
            merged[key] = own[key] + row[key]
        elif squeezed(own[key]) != squeezed(row[key]):
            raise UnreadableError(f"{place}: {key} is {row[key]!r} here, and {own[key]!r} under `connections`")
    return merged


def _rows(file: TableFile) -> Iterator[_Row]:
    for table in read_tables(Path(file.file), INVENTORY, file):
        id_column = _id_column(table)
        labels = _labels(table, id_column)
        dated_by = next((_FromColumn(table, name) for name in _FROM_COLUMNS if name in labels), None)
        converters = _SETTINGS | dict.fromkeys([id_column, *labels], _text)
        rows = []
        for row, values in sorted(table.values(converters), key=lambda each: each[0].line):
            if isinstance(values, str) or id_column not in values:
                raise UnreadableError(f"{row.place}: {values if isinstance(values, str) else 'the row has no id'}")
            rows.append((row, values))
        for name, heading in zip(table.columns, table.headings, strict=True):
            if name in _KEYS_OR_LABELS and not _read_as_key(table, name, rows, id_column):
                labels[name] = keyword(heading)
        for row, values in rows:
            keys: dict[str, Any] = {"id": values.pop(id_column)}
            for name, value in values.items():
                if name in labels:
                    keys.setdefault("labels", {})[labels[name]] = words(value)
                elif name in _NESTED:
                    keys.setdefault(_NESTED[name][0], {})[_NESTED[name][1]] = value
                else:
                    keys["cir" if name in _CIR else name] = value
            if dated_by and dated_by.name in values:
                dated_by.cells.append(values[dated_by.name])
            yield _Row(row.place, keys, dated_by)


def _read_as_key(table: Table, name: str, rows: list[tuple[Row, dict[str, Any]]], id_column: str) -> bool:
    """Converts the column's cells in place, if all of them will do for that key."""
    convert, filled = _KEYS_OR_LABELS[name], [(row, values) for row, values in rows if name in values]
    spelling = _spelling_of(table, convert, [values[name] for _, values in filled])
    owners = {values[id_column]: values[id_column] for _, values in rows}
    converted = []
    for row, values in filled:
        try:
            converted.append(convert(spelling, values[name]))
            for old in converted[-1] if name == "formerly" else ():
                if owners.setdefault(old, values[id_column]) != values[id_column] or old == values[id_column]:
                    raise ValueError(f"{old!r} cannot be a former id, since it is in use")
        except ValueError as error:
            KEY_AS_LABEL.note(f"{row.place}: {name}: {error}")
            return False
    for (_, values), value in zip(filled, converted, strict=True):
        values[name] = value
    return True


def _spelling_of(table: Table, convert: Convert, cells: list[Cell]) -> Spelling:
    """For a column that was first read as text: one of its cells may settle how another is meant."""
    spelling = table.spelling.afresh()
    for cell in cells:
        with suppress(ValueError):
            convert(spelling, cell)
    spelling.finish()
    return spelling


def _id_column(table: Table) -> str:
    headings = dict(zip(table.columns, table.headings, strict=True))
    chosen, *others = (name for name in _ID_COLUMNS if name in headings)
    if others and others[0] != "id":
        TWO_ID_COLUMNS.note(f"{table.place}: the ids are taken from {headings[chosen]!r}, not {headings[others[0]]!r}")
    return chosen


def _labels(table: Table, id_column: str) -> dict[str, str]:
    """The label that each other column gives."""
    labels = {}
    unused = _SETTINGS.keys() - table.columns
    for name, heading in zip(table.columns, table.headings, strict=True):
        if name in labels:
            raise UnreadableError(f"{table.place}:{table.header_line}: two columns are named {name!r}")
        if name and name not in _SETTINGS and name != id_column:
            labels[name] = name.removeprefix("labels_").removeprefix("label_")
            close = [INVENTORY.nearly(heading), *difflib.get_close_matches(name, unused, n=1, cutoff=0.8)]
            if labels[name] == name and (key := next((key for key in close if key in unused), None)):
                COLUMN_AS_LABEL.note(f"{table.place}: the column {heading!r} is read as a label. Did you mean `{key}`?")
    return labels
