"""Tables in CSV, TSV or xlsx: finds the header, and gives each row by column name, with its place.

for table in read_tables(path, layout, options):
    for row in table.rows():
        ...
"""

import functools
import itertools
import logging
import pickle
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from monitor.parsing import limits, text, workbook
from monitor.parsing.cells import AmbiguousError, Cell, DateOrder, DecimalMark, Spelling, keyword
from monitor.parsing.delimited import DELIMITERS, RawRow, split_rows
from monitor.parsing.text import LongLine, UnreadableError

log = logging.getLogger(__name__)

Convert = Callable[[Spelling, Cell], Any]

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
_UTC = re.compile(r"[\s_]+utc$|\s*[(\[](?:utc|gmt)[)\]]$", re.IGNORECASE)
# What people and programs put in a cell that has no value.
_NOTHING = {"", "-", "–", "—", "n/a", "N/A", "#N/A", "NULL", "null", "NaN", "\\N"}
_TOTALS = {"total", "totals", "grand_total", "subtotal", "sum", "summe", "gesamt"}


class NoHeaderError(UnreadableError):
    """The input is not a table of the kind that was looked for."""


class Options(Protocol):
    """What a table cannot say about itself."""

    @property
    def encoding(self) -> str | None: ...
    @property
    def date_order(self) -> DateOrder | None: ...
    @property
    def decimal(self) -> DecimalMark | None: ...
    @property
    def sheet(self) -> str | None: ...


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table. A header is a row that has all the `required` ones."""

    required: tuple[str, ...]
    known: frozenset[str] = frozenset()
    aliases: Mapping[str, str] = field(default_factory=dict)
    # A column in one of these units is what its name says. `CIR (kbit/s)` is not `cir`.
    units: frozenset[str] = frozenset()

    def columns(self, cells: Iterable[Cell]) -> list[str]:
        """Each heading as its known name, or else as a keyword."""
        spellings = {name.replace("_", ""): name for name in (*self.known, *self.required)}
        cells = list(cells)
        found = {cell: _heading(str(cell)[: limits.MAX_NAME_LENGTH], self.units) for cell in set(cells)}
        names = [spellings.get(found[cell].replace("_", ""), found[cell]) for cell in cells]
        for alias, name in self.aliases.items():
            if alias in names and name not in names:
                names[names.index(alias)] = name
        return names

    def score(self, row: RawRow) -> int:
        if len(row.cells) > limits.MAX_COLUMNS:
            return 0
        names = set(self.columns(row.cells))
        return len(names & {*self.known, *self.required}) if names.issuperset(self.required) else 0


def _heading(cell: str, units: frozenset[str]) -> str:
    cell = _UTC.sub("", cell)
    unit = _UNIT.search(cell[-40:])
    return keyword(cell.removesuffix(unit[0]) if unit and keyword(unit[1]) in units else cell)


class Row(NamedTuple):
    """`cells` leaves out the empty ones. A row with a `fault` could not be cut into cells, and has its text."""

    line: int
    place: str
    cells: dict[str, Cell]
    fault: str | None = None


class Table:
    def __init__(
        self, place: str, header: RawRow, body: Iterator[RawRow], layout: Layout, options: Options, delimiter: str
    ) -> None:
        self.place = place
        self.header_line = header.line
        self.headings = [str(cell) for cell in header.cells]
        self.columns = layout.columns(header.cells)
        self.delimiter = delimiter
        self.spelling = Spelling(options.date_order, options.decimal, delimiter, place)
        self.in_utc = [name for name, cell in zip(self.columns, self.headings, strict=True) if _UTC.search(cell[-10:])]
        self._header = header.cells
        self._body = body
        for name in layout.known.union(layout.required):
            if self.columns.count(name) > 1:
                raise UnreadableError(f"{place}:{header.line}: two columns are named {name!r}")

    def description(self) -> str:
        kind = f"a table separated by {DELIMITERS[self.delimiter]}" if self.delimiter else f"the sheet {self.place}"
        pairs = zip(self.headings, self.columns, strict=True)
        columns = [name if name == heading else f"{heading!r} as {name}" for heading, name in pairs if name]
        return f"{kind}, with its header in row {self.header_line}: {', '.join(columns)}"

    def rows(self) -> Iterator[Row]:
        columns = self.columns
        for line, cells, fault in self._body:
            first = next(filter(None, cells), None)
            # Exports that were joined repeat their header, and a table pasted from a chat ends in a fence.
            if first is None or cells == self._header or first == "```":
                continue
            if str(first).startswith("# ") and first is cells[0]:
                continue
            place = f"{self.place}:{line}"
            if not fault and self.delimiter and any(cells[len(columns) :]):
                fault = f"the row has {len(cells)} cells, and the header has {len(columns)}"
            if fault:
                yield Row(line, place, {"text": self.delimiter.join(map(str, cells))}, fault)
            elif str(first).lower().rstrip(":").replace(" ", "_") in _TOTALS and _only_sums(cells, first):
                log.info("%s: a row of totals is left out", place)
            else:
                named = zip(columns, cells, strict=False)
                yield Row(line, place, {name: cell for name, cell in named if name and cell not in _NOTHING})

    def values(
        self, converters: Mapping[str, Convert], rows: Iterable[Row] | None = None
    ) -> Iterator[tuple[Row, dict[str, Any] | str]]:
        """Each row with the values of the given columns, or with the reason why it has none.

        A row that reads in two ways waits on disk until the whole table has been seen, and so comes last.
        """
        # Most cells repeat those above them.
        converters = {name: _remembering(convert) for name, convert in with_utc(converters, self.in_utc).items()}
        with tempfile.SpooledTemporaryFile(8 * limits.MIB) as waiting:
            count = 0
            for row in self.rows() if rows is None else rows:
                try:
                    yield row, row.fault or convert_cells(row.cells, converters, self.spelling)
                except AmbiguousError:
                    pickle.dump(row, waiting)
                    count += 1
            self.spelling.finish()
            waiting.seek(0)
            for _ in range(count):
                row = pickle.load(waiting)
                try:
                    yield row, convert_cells(row.cells, converters, self.spelling)
                except AmbiguousError as error:
                    raise UnreadableError(f"{row.place}: {error}") from None


def _remembering(convert: Convert) -> Convert:
    cached = functools.lru_cache(maxsize=1_024)(convert)
    return lambda spelling, cell: convert(spelling, cell) if len(str(cell)) > 100 else cached(spelling, cell)


def with_utc(converters: Mapping[str, Convert], columns: Iterable[str]) -> Mapping[str, Convert]:
    """For the columns whose heading says UTC."""
    return {**converters, **{name: _as_utc(converters[name]) for name in columns if name in converters}}


def _as_utc(convert: Convert) -> Convert:
    def converted(spelling: Spelling, cell: Cell) -> Any:
        value = convert(spelling, cell)
        wall = re.fullmatch(r"\d{4}-\d\d-\d\d(T[\d:.]+)?", value) if isinstance(value, str) else None
        return f"{value}{'' if wall[1] else 'T00:00:00'}Z" if wall else value

    return converted


def _only_sums(cells: list[Cell], first: Cell) -> bool:
    """A customer may be called Total, but then its row has other words too."""
    return not any(re.search(r"[^\W\d]|\d[-:/]\d", str(cell)) for cell in cells if cell is not first)


def convert_cells(
    cells: Mapping[str, Cell], converters: Mapping[str, Convert], spelling: Spelling
) -> dict[str, Any] | str:
    values = {}
    fault = ambiguity = None
    # Every cell is read even after a failure: it may settle how the file spells dates or numbers.
    for name, cell in cells.items():
        if convert := converters.get(name):
            try:
                values[name] = convert(spelling, cell)
            except AmbiguousError as error:
                ambiguity = ambiguity or AmbiguousError(f"{name}: {error}")
            except ValueError as error:
                fault = fault or f"{name}: {error}"
    if ambiguity and not fault:
        raise ambiguity
    return fault or values


def find_header(lines: list[tuple[int, str] | LongLine], layout: Layout) -> tuple[RawRow, str] | None:
    """The row that has most of the known columns, and the delimiter with which it does."""
    best: tuple[RawRow, str] | None = None
    best_rank = (0, 0, 0)
    for delimiter in DELIMITERS:
        for line in lines:
            row = next(split_rows([line], delimiter))
            rank = (layout.score(row), -row.line, len(row.cells))
            if rank[0] and rank > best_rank:
                best, best_rank = (row, delimiter), rank
    return best


def text_table(lines: Iterator[tuple[int, str] | LongLine], name: str, layout: Layout, options: Options) -> Table:
    top = list(itertools.islice(lines, limits.MAX_TITLE_ROWS))
    if not (found := find_header(top, layout)):
        raise _no_header(name, layout, split_every_way(top))
    header, delimiter = found
    body = itertools.chain((line for line in top if line[0] > header.line), lines)
    return Table(name, header, split_rows(body, delimiter), layout, options, delimiter)


def workbook_tables(
    sheets: Iterable[tuple[str, Iterator[RawRow]]], name: str, layout: Layout, options: Options
) -> Iterator[Table]:
    """One table for each sheet that has the columns."""
    found = False
    passed_over: list[RawRow] = []
    for title, rows in sheets:
        top = list(itertools.islice(rows, limits.MAX_TITLE_ROWS))
        header = max(top, key=layout.score, default=None)
        if header is not None and layout.score(header):
            found = True
            body = itertools.chain((row for row in top if row.line > header.line), rows)
            yield Table(f"{name}[{title}]", header, body, layout, options, "")
        elif top:
            passed_over = passed_over or top
            log.info("%s[%s] is left out: it lacks the columns %s", name, title, ", ".join(layout.required))
    if not found:
        raise _no_header(name, layout, passed_over)


def missing_columns(rows: Iterable[RawRow], layout: Layout) -> str | None:
    """What the row that is most like a header lacks, if any row is like one."""
    known = {*layout.known, *layout.required}
    found = [(set(layout.columns(row.cells[: limits.MAX_COLUMNS])), row.line) for row in rows]
    names, line = max(found, key=lambda each: len(each[0] & known), default=(set(), 0))
    if len(names & known) < 2:
        return None
    if not (missing := [name for name in layout.required if name not in names]):
        return f"the header in line {line} has more columns than the limit of {limits.MAX_COLUMNS:,}"
    return f"the header in line {line} has no column {' and no column '.join(missing)}"


def split_every_way(lines: list[tuple[int, str] | LongLine]) -> Iterator[RawRow]:
    return (next(split_rows([line], delimiter)) for delimiter in DELIMITERS for line in lines)


def _no_header(name: str, layout: Layout, rows: Iterable[RawRow]) -> UnreadableError:
    reason = missing_columns(rows, layout) or (
        f"no header in the first {limits.MAX_TITLE_ROWS} rows; "
        f"it needs the column{'s' * (len(layout.required) > 1)} {', '.join(layout.required)}"
    )
    return NoHeaderError(f"{name}: {reason}")


def refuse_old_workbook(head: bytes, name: str) -> None:
    if head.startswith(workbook.COMPOUND_MAGIC):
        raise UnreadableError(f"{name}: an .xls workbook, or one with a password; save it as plain xlsx or CSV")


def read_tables(path: Path, layout: Layout, options: Options) -> Iterator[Table]:
    """The table in a text file, or those in a workbook. Read each before taking the next."""
    name = str(path)
    with text.open_bytes(path) as stream:
        head, chunks = text.peek(text.unpacked(text.chunks_of(stream), name), 4)
        refuse_old_workbook(head, name)
        if head.startswith(workbook.ZIP_MAGIC):
            with workbook.spooled(chunks, name) as copy:
                yield from workbook_tables(workbook.sheets(copy, name, options.sheet), name, layout, options)
        else:
            blocks = text.line_blocks(text.narrowed(chunks, options.encoding), name, options.encoding)
            yield text_table(text.lines_of(blocks), name, layout, options)
