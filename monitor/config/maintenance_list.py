"""Maintenance windows from a spreadsheet: a row each."""

import logging
import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from monitor.config.reading import TableFile
from monitor.parsing.cells import TIME_OF_DAY, Cell, Spelling, keyword, listed, words
from monitor.parsing.tables import Convert, Layout, Row, read_tables
from monitor.parsing.text import UnreadableError

log = logging.getLogger(__name__)


class Known(NamedTuple):
    """The ids of the connections and services, and their label names by keyword."""

    ids: frozenset[str] = frozenset()
    labels: dict[str, str] = {}  # noqa: RUF012

    @classmethod
    def among(cls, subjects: Iterable[Any]) -> "Known":
        sound = [each for each in subjects if isinstance(each, dict)]
        names = {name for each in sound if isinstance(each.get("labels"), dict) for name in each["labels"]}
        return cls(frozenset(str(each.get("id")) for each in sound), {keyword(name): name for name in names})


def _text(_: Spelling, cell: Cell) -> str:
    return words(cell)


def _duration(unit: int) -> Convert:
    def convert(spelling: Spelling, cell: Cell) -> int | float | str:
        if clock := re.fullmatch(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", str(cell)):
            return int(clock[1]) * 3_600 + int(clock[2]) * 60 + int(clock[3] or 0)
        if re.search("[a-zA-Z]", words(cell)):
            return words(cell)
        return round(spelling.number(cell) * unit, 3)

    return convert


def _pairs(_: Spelling, cell: Cell) -> dict[str, str]:
    pairs = [re.split(" *[=:] *", pair, maxsplit=1) for pair in listed(cell)]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"{cell!r} is not a list of labels; write it like customer=Acme")
    return dict(pairs)


_DURATIONS = {"duration": 1, "duration_min": 60, "duration_minutes": 60, "duration_h": 3_600, "duration_hours": 3_600}
_COLUMNS: dict[str, Convert] = {
    **dict.fromkeys(("connections", "repeat", "timezone", "reason"), _text),
    **dict.fromkeys(("start", "end"), Spelling.moment),
    **{name: _duration(unit) for name, unit in _DURATIONS.items()},
    "labels": _pairs,
}
_SELECTORS = ("connection", "connection_id", "circuits", "circuit", "circuit_id", "services", "service")
WINDOWS = Layout(
    required=("start",),
    known=frozenset({*_COLUMNS, "date", "start_date", "end_date"}),
    aliases={
        **dict.fromkeys(_SELECTORS, "connections"),
        **dict.fromkeys(("start_time", "from", "begin", "start_date"), "start"),
        **dict.fromkeys(("end_time", "to", "until", "end_date"), "end"),
        **dict.fromkeys(("description", "comment"), "reason"),
    },
    units=frozenset({"s", "sec", "seconds", "local"}),
)
_EVERYTHING = ("all", "*")


def read_windows(file: TableFile, known: Known) -> Iterator[tuple[str, dict[str, Any]]]:
    """The place of each row, and its keys as the configuration would have them."""
    for table in read_tables(Path(file.file), WINDOWS, file):
        others = [name for name in table.columns if name and name not in WINDOWS.known]
        labels = {name: label for name in others if (label := _label(name, known))}
        may_select = bool(others or {"connections", "labels"}.intersection(table.columns))
        rows = table.values(_COLUMNS | dict.fromkeys(labels, _text), map(_with_dates, table.rows()))
        for row, values in sorted(rows, key=lambda each: each[0].line):
            if isinstance(values, str):
                raise UnreadableError(f"{row.place}: {values}")
            window = _window(row, values, labels, known)
            # Left without a selector by mistake, a window would excuse the whole network.
            if may_select and "connections" not in values and not window.get("labels"):
                raise UnreadableError(
                    f"{row.place}: it is not clear what the window covers; "
                    "name that in a column `connections`, with `all` for everything"
                )
            yield row.place, window


def _label(column: str, known: Known) -> str | None:
    name = column.removeprefix("labels_").removeprefix("label_")
    return known.labels.get(name, name if name != column else None)


def _with_dates(row: Row) -> Row:
    """Joins each time of day with its date, where they have a column each."""
    cells = row.cells
    for name in ("start", "end"):
        day = cells.get(f"{name}_date") or cells.get("date") or cells.get("start_date")
        if day and TIME_OF_DAY.match(str(cells.get(name, ""))):
            cells[name] = f"{day} {cells[name]}"
            if name == "end" and "end_date" not in cells:
                cells["one date"] = day
    return row


def _window(row: Row, values: dict[str, Any], labels: dict[str, str], known: Known) -> dict[str, Any]:
    window = {"duration" if name in _DURATIONS else name: value for name, value in values.items() if name not in labels}
    named = window.pop("connections", "")
    if named in known.ids:
        window["connections"] = [named]
    elif named and named.casefold() not in _EVERYTHING:
        window["connections"] = listed(named)
    # Beside a connection, its customer is only a note.
    elif selected := {label: values[name] for name, label in labels.items() if name in values}:
        window["labels"] = window.get("labels", {}) | selected
    if "end" in window:
        # A list with both has worked one out from the other.
        window.pop("duration", None)
        if "one date" in row.cells and str(window["end"]) <= str(window.get("start", "")):
            window["end"] = datetime.fromisoformat(window["end"]) + timedelta(days=1)
    return window
