"""Maintenance windows from a spreadsheet: a row each."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from monitor.config.maintenance import CATEGORIES
from monitor.config.maintenance_cells import (
    Standing,
    duration_in,
    duration_unit,
    is_bare_number,
    marked_cancelled,
    split_range,
    standing_of,
    without_clock,
)
from monitor.config.maintenance_names import Known
from monitor.config.reading import TableFile
from monitor.config.values import parse_duration, squeezed
from monitor.doubts import Doubt
from monitor.parsing.cells import TIME_OF_DAY, Cell, Spelling, boolean, in_zone, keyword, listed, words
from monitor.parsing.tables import Convert, Layout, Row, Table, read_tables
from monitor.parsing.text import UnreadableError
from monitor.parsing.zones import names_a_zone, zone_named

IGNORED_COLUMNS = Doubt(
    "ignored_maintenance_column",
    "the maintenance list is read without these columns. If they do not matter, write {file: NAME, ignore: [COLUMN]}",
)
NO_UNIT = Doubt(
    "duration_without_unit",
    "a duration with no unit is read as seconds; write 60m, or head the column `Duration (min)` or `Duration (h)`",
)
OTHER_UNIT = Doubt(
    "duration_against_heading", "the duration is read as hours and minutes, although its heading names a smaller unit"
)
UNCLEAR_STANDING = Doubt(
    "unclear_maintenance_status",
    "it is not clear whether this work went ahead, and its window is applied; give it the status Cancelled if not",
)
STRANGE_CATEGORY = Doubt(
    "strange_maintenance_category", f"the window is taken as planned; its category is one of {', '.join(CATEGORIES)}"
)
TWO_LENGTHS = Doubt("end_and_duration_differ", "the window's end and its duration disagree, and the end is used")


def _text(_: Spelling, cell: Cell) -> str:
    return words(cell)


def _pairs(_: Spelling, cell: Cell) -> dict[str, str]:
    pairs = [re.split(" *[=:] *", pair, maxsplit=1) for pair in listed(cell)]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"{cell!r} is not a list of labels; write it like customer=Acme")
    return dict(pairs)


def _times(*names: str) -> list[str]:
    """`start` as also `planned_start`, `start_time`, `window_start_time` and so on."""
    before = ("", "planned_", "scheduled_", "window_", "maintenance_")
    return [f"{first}{name}{last}" for first in before for name in names for last in ("", "_time", "_date_time")]


_COLUMNS: dict[str, Convert] = {
    **dict.fromkeys(("connections", "repeat", "timezone", "reason", "category"), _text),
    **dict.fromkeys(("start", "end"), Spelling.moment),
    "labels": _pairs,
}
_DATES = ("date", "start_date", "end_date")
_SELECTORS = ("connection", "connection_id", "circuits", "circuit", "circuit_id", "cid", "services", "service")
_ALIASES = {
    **dict.fromkeys((*_SELECTORS, "circuit_ids", "affected_circuits", "service_id"), "connections"),
    **dict.fromkeys((*_times("start"), "from", "begin", "window", "maintenance_window"), "start"),
    **dict.fromkeys((*_times("end", "finish"), "to", "until", "stop", "end_date"), "end"),
    **dict.fromkeys(("description", "comment"), "reason"),
    **dict.fromkeys(("tz", "time_zone", "utc_offset", "offset", "zeitzone"), "timezone"),
    **dict.fromkeys(("recurrence", "rrule"), "repeat"),
}
_KNOWN = frozenset({*_COLUMNS, *_DATES, "duration"})
_UNITS = frozenset({"s", "sec", "seconds", "local", "local_time"})
# What tells a maintenance list from other tables. Records have a `Time` too, so that alone does not.
_BESIDE_TIME = ("reason", "duration", "duration_min", "duration_h", "duration_hrs", "duration_hours")
WINDOWS = Layout(
    ("start",), _KNOWN, _ALIASES | {"start_date": "start"}, _UNITS, tuple(("time", each) for each in _BESIDE_TIME)
)
_LAYOUT = Layout(("start",), _KNOWN, _ALIASES | {"time": "start", "times": "start", "start_date": "start"}, _UNITS)
_STATUS_HEADING = re.compile(r"(\w+_)?(status|state)|approval|outcome|result")
_CANCELLED_HEADING = re.compile(r"(is_)?cancell?ed")
_EVERYTHING = ("all", "*")
_LOCAL = ("local", "local_time")
_ONCE = ("no", "none", "never", "once", "oneoff", "onetime", "single", "false")
# As a window's `timezone` these have summer time, so they have it in that column too.
_ZONES_WITH_SEASONS = ("WET", "CET", "MET", "EET")
_CATEGORY_WORDS = {squeezed(name): name for name in CATEGORIES} | {"3rdparty": "third-party", "muted": "mute"}


def read_windows(file: TableFile, known: Known, ignore: tuple[str, ...] = ()) -> Iterator[tuple[str, dict[str, Any]]]:
    """The place of each row that is not cancelled, and its keys as the configuration would have them."""
    for table in read_tables(Path(file.file), _LAYOUT, file):
        yield from _List(table, known, ignore).windows()


class _List:
    def __init__(self, table: Table, known: Known, ignore: tuple[str, ...]) -> None:
        self._table, self._known = table, known
        self._headings = {name: heading for name, heading in zip(table.columns, table.headings, strict=True) if name}
        unwanted = set(map(keyword, ignore))
        self._unwanted = {name for name, heading in self._headings.items() if {name, keyword(heading)} & unwanted}
        others = [name for name in self._headings if name not in _KNOWN - {"duration"}]
        self._duration = next((name for name in others if duration_unit(self._headings[name]) is not None), None)
        others = [name for name in others if name != self._duration]
        self._unit = self._duration and duration_unit(self._headings[self._duration])
        self._may_select = bool(others or {"connections", "labels", "category"}.intersection(table.columns))
        # An inventory's `Status` is no selector, but its `State` or `Zone` may well be.
        labels = _take(others, lambda name: name != "status" and known.label(name))
        self._labels = {name: str(known.label(name)) for name in labels}
        self._statuses = _take(others, _STATUS_HEADING.fullmatch)
        self._flags = _take(others, _CANCELLED_HEADING.fullmatch)
        self._rows = list(table.rows())
        is_zone = "timezone" not in self._headings and _may_be_time_zones(self._rows) and _take(others, "zone".__eq__)
        self._zone_column = "zone" if is_zone else "timezone"
        self._ignored = [name for name in others if name not in self._unwanted]

    def windows(self) -> Iterator[tuple[str, dict[str, Any]]]:
        table = self._table
        if self._ignored:
            IGNORED_COLUMNS.note(f"{table.place}: {', '.join(repr(self._headings[name]) for name in self._ignored)}")
        converters = _COLUMNS | dict.fromkeys((*self._labels, self._zone_column), _text)
        if self._duration:
            converters[self._duration] = duration_in(self._unit or 1)
        going_ahead, called_off = [], {}
        for row, values in sorted(
            table.values(converters, map(self._tidied, self._rows)), key=lambda each: each[0].line
        ):
            if self._is_cancelled(row):
                called_off[self._identity(row)] = row.place
            elif isinstance(values, str):
                raise UnreadableError(f"{row.place}: {values}")
            else:
                going_ahead.append((row, values))
        for row, values in going_ahead:
            if place := called_off.get(self._identity(row)):
                UNCLEAR_STANDING.note(f"{row.place}: the same window is cancelled at {place}")
            try:
                yield row.place, self._window(row, values)
            except (ValueError, OverflowError) as error:
                raise UnreadableError(f"{row.place}: {error}") from None

    def _identity(self, row: Row) -> tuple[Cell | None, ...]:
        return tuple(map(row.cells.get, ("connections", "labels", "start", "end", *self._labels)))

    def _tidied(self, row: Row) -> Row:
        """Gives `start` and `end` a whole date and time each, from ranges and from dates in columns of their own."""
        cells = row.cells
        for name in self._unwanted:
            cells.pop(name, None)
        if squeezed(cells.get("repeat", "")) in _ONCE:
            del cells["repeat"]
        if "end" not in cells and (halves := split_range(str(cells.get("start", "")), self._length(row))):
            cells["start"], cells["end"] = halves
        for name in ("start", "end"):
            if not TIME_OF_DAY.match(str(cells.get(name, ""))):
                continue
            days = (cells.get(f"{name}_date"), cells.get("date"), cells.get("start_date"))
            if day := next(filter(None, days), None) or (name == "end" and without_clock(str(cells.get("start", "")))):
                cells[name] = f"{without_clock(str(day)) or day} {cells[name]}"
                if name == "end" and "end_date" not in cells:
                    cells["one date"] = day
        return row

    def _length(self, row: Row) -> int | None:
        """The row's duration in seconds: None if it has none, and 0 if that cannot be read yet."""
        if self._duration not in row.cells:
            return None
        with suppress(ValueError):
            return parse_duration(duration_in(self._unit or 1)(Spelling(), row.cells[self._duration]))
        return 0

    def _is_cancelled(self, row: Row) -> bool:
        unclear = []
        for name, cell in row.cells.items():
            standing = Standing.AHEAD
            if name in self._statuses:
                standing = standing_of(str(cell))
            elif name in self._flags:
                try:
                    standing = Standing.CANCELLED if boolean(cell) else Standing.AHEAD
                except ValueError:
                    standing = standing_of(str(cell))
            elif name in ("reason", "category", *self._ignored, *self._labels):
                standing = marked_cancelled(str(cell))
            if standing is Standing.CANCELLED:
                return True
            if standing is Standing.UNCLEAR:
                unclear.append(f"{self._headings[name]} is {cell!r}")
        if unclear:
            UNCLEAR_STANDING.note(f"{row.place}: {unclear[0]}")
        return False

    def _window(self, row: Row, values: dict[str, Any]) -> dict[str, Any]:
        window: dict[str, Any] = {key: values[key] for key in ("start", "end", "repeat", "reason") if key in values}
        window |= self._selector(values)
        if "category" in values:
            if category := _CATEGORY_WORDS.get(squeezed(values["category"])):
                window["category"] = category
            else:
                STRANGE_CATEGORY.note(f"{row.place}: {values['category']!r}")
        self._place_in_zone(window, values.get(self._zone_column, ""))
        start, end = _moment(window.get("start")), _moment(window.get("end"))
        if start and end and "one date" in row.cells and end.replace(tzinfo=None) <= start.replace(tzinfo=None):
            window["end"] = end = end + timedelta(days=1)
        if self._duration in values:
            has_unit = self._unit or not is_bare_number(row.cells[self._duration])
            if "end" not in window:
                window["duration"] = values[self._duration]
                if not has_unit:
                    NO_UNIT.note(f"{row.place}: {row.cells[self._duration]!r}")
                elif self._unit in (1, 60) and str(row.cells[self._duration]).count(":") == 1:
                    OTHER_UNIT.note(f"{row.place}: {row.cells[self._duration]!r}")
            elif has_unit and start and end and (length := self._length(row)):
                between = (end.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds()
                # A duration in hours is often rounded.
                if abs(between - length) > 180:
                    TWO_LENGTHS.note(f"{row.place}: {length:,} s, and {between:,.0f} s from start to end")
        return window

    def _selector(self, values: dict[str, Any]) -> dict[str, Any]:
        selector = {"labels": values["labels"]} if "labels" in values else {}
        named = values.get("connections", "")
        if named in self._known.ids:
            return selector | {"connections": [named]}
        if named and named.casefold() not in _EVERYTHING:
            if names := listed(named):
                return selector | {"connections": names}
            named = ""
        # Beside a connection, its customer is only a note.
        if selected := {label: values[name] for name, label in self._labels.items() if name in values}:
            selector["labels"] = selector.get("labels", {}) | selected
        # Left without a selector by mistake, a window would excuse the whole network.
        if self._may_select and not named and not selector.get("labels"):
            raise ValueError(
                "it is not clear what the window covers; name that in a column `connections`, with `all` for everything"
            )
        return selector

    def _place_in_zone(self, window: dict[str, Any], own: str) -> None:
        """The row's own zone, or else one that the heading of any of its times names, holds for all of them."""
        zones = self._table.zones
        headed = next((zones[name] for name in ("start", "end", *_DATES) if name in zones), None)
        if not (name := own if own and keyword(own) not in _LOCAL else headed):
            return
        try:
            zone = ZoneInfo(own.upper()) if own.upper() in _ZONES_WITH_SEASONS else zone_named(name)
        except ValueError as error:
            raise ValueError(f"{self._headings[self._zone_column]}: {error}") from None
        if not isinstance(zone, ZoneInfo):
            window |= {key: in_zone(window[key], zone) for key in ("start", "end") if key in window}
        if database_name := _zone_name(zone):
            window["timezone"] = database_name


def _may_be_time_zones(rows: list[Row]) -> bool:
    """A column `Zone` may as well name parts of the network."""
    cells = {str(row.cells["zone"]) for row in rows if "zone" in row.cells}
    return not cells or any(names_a_zone(cell) or keyword(cell) in _LOCAL for cell in cells)


def _take(names: list[str], wanted: Callable[[str], object]) -> list[str]:
    """Moves the wanted names out of the list."""
    taken = list(filter(wanted, names))
    names[:] = [name for name in names if not wanted(name)]
    return taken


def _zone_name(zone: tzinfo) -> str | None:
    """Its name in the time zone database, by which a repeating window keeps to that zone's clock."""
    if key := getattr(zone, "key", None):
        return key
    hours, rest = divmod(zone.utcoffset(None) or timedelta(), timedelta(hours=1))
    # The database writes these offsets with the opposite sign.
    return None if rest or not -12 <= hours <= 14 else f"Etc/GMT{-hours:+}" if hours else "UTC"


def _moment(value: Any) -> datetime | None:
    return datetime.fromisoformat(value) if isinstance(value, str) else None
