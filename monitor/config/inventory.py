"""Connections from a spreadsheet: a row each, with connection keys as columns. Other columns become labels."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from monitor.config.connection import Connection, Method
from monitor.config.reading import TableFile
from monitor.config.values import squeezed
from monitor.parsing.cells import Cell, Spelling, listed, words
from monitor.parsing.tables import Convert, Layout, Table, read_tables
from monitor.parsing.text import UnreadableError

log = logging.getLogger(__name__)


def _text(_: Spelling, cell: Cell) -> str:
    return words(cell)


def _rate(factor: int) -> Convert:
    return lambda spelling, cell: spelling.whole(cell) if factor == 1 else round(spelling.number(cell) * factor)


# A method's keys have a column each: `loopback.interval`, or `Loopback Interval`.
_NESTED = {
    f"{method}_{key}": (method, key)
    for method, field in Connection.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, Method)
    for key in field.annotation.model_fields
}
_CIR = {"cir": 1, "cir_kbit_s": 10**3, "cir_kbps": 10**3, "cir_kb_s": 10**3, "cir_mbit_s": 10**6, "cir_mbps": 10**6}
_SETTINGS: dict[str, Convert] = {
    **dict.fromkeys(("id", "path", "sla", "stale_after", "device", "interface", "controller", *_NESTED), _text),
    **dict.fromkeys(("since", "until"), Spelling.moment),
    **dict.fromkeys(("blocks_per_second", "ses_threshold", "dlci"), Spelling.whole),
    **{name: _rate(factor) for name, factor in _CIR.items()},
    "requires": lambda _, cell: listed(cell),
}
INVENTORY = Layout(
    required=("id",),
    known=frozenset(_SETTINGS),
    aliases={
        **dict.fromkeys(("connection", "connection_id", "circuit", "circuit_id"), "id"),
        "path_type": "path",
        "router": "device",
    },
    units=frozenset({"s", "sec", "seconds", "bit_s", "bps", "local"}),
)


def with_inventory(
    connections: list[Any], files: Iterable[TableFile], slas: Iterable[str]
) -> tuple[list[Any], list[str | int]]:
    """The connections and then the files' rows, and for each its number in `connections` or the place of its row.

    A connection may be in both, so that it can have what a cell cannot hold, such as an `objective`.
    """
    joined = list(connections)
    sources: list[str | int] = list(range(len(joined)))
    numbers = {str(each.get("id")): number for number, each in enumerate(joined) if isinstance(each, dict)}
    seen: dict[str, str] = {}
    spellings = {squeezed(name): name for name in slas} | {name: name for name in slas}
    for place, row in (row for file in files for row in _rows(file)):
        if (first := seen.setdefault(row["id"], place)) is not place:
            raise UnreadableError(f"{place}: the id {row['id']!r} is used twice; the first is at {first}")
        if sla := row.get("sla"):
            row["sla"] = spellings.get(sla) or spellings.get(squeezed(sla), sla)
        if (number := numbers.get(row["id"])) is None:
            joined.append(row)
            sources.append(place)
        else:
            joined[number] = _merged(joined[number], row, place)
    return joined, sources


def _merged(own: dict[str, Any], row: dict[str, Any], place: str) -> dict[str, Any]:
    merged = row | own
    for key in own.keys() & row.keys():
        if isinstance(own[key], dict) and isinstance(row[key], dict):
            merged[key] = _merged(own[key], row[key], place)
        elif squeezed(own[key]) != squeezed(row[key]):
            raise UnreadableError(f"{place}: {key} is {row[key]!r} here, and {own[key]!r} under `connections`")
    return merged


def _rows(file: TableFile) -> Iterator[tuple[str, dict[str, Any]]]:
    for table in read_tables(Path(file.file), INVENTORY, file):
        labels = _labels(table)
        rows = sorted(table.values(_SETTINGS | dict.fromkeys(labels, _text)), key=lambda each: each[0].line)
        for row, values in rows:
            if isinstance(values, str) or "id" not in values:
                raise UnreadableError(f"{row.place}: {values if isinstance(values, str) else 'the row has no id'}")
            connection: dict[str, Any] = {}
            for name, value in values.items():
                if name in labels:
                    connection.setdefault("labels", {})[labels[name]] = value
                elif name in _NESTED:
                    connection.setdefault(_NESTED[name][0], {})[_NESTED[name][1]] = value
                else:
                    connection["cir" if name in _CIR else name] = value
            yield row.place, connection


def _labels(table: Table) -> dict[str, str]:
    """The label that each other column gives."""
    labels = {}
    for name in table.columns:
        if name in labels:
            raise UnreadableError(f"{table.place}:{table.header_line}: two columns are named {name!r}")
        if name and name not in _SETTINGS:
            labels[name] = name.removeprefix("labels_").removeprefix("label_")
            for key in difflib.get_close_matches(name, _SETTINGS.keys() - table.columns, n=1, cutoff=0.8):
                log.warning("%s: the column %r is read as a label. Did you mean `%s`?", table.place, name, key)
    return labels
