"""CSV and TSV. Plain lines are cut into columns many at once, and the others one at a time.

So one stray quote costs one row and not the rest of the file.
"""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from monitor.parsing import limits
from monitor.parsing.cells import Cell, tidy
from monitor.parsing.text import LONG_LINE, Block, LongLine, lines_of

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
# Fewer lines than this are quicker one by one.
FEW_LINES = 16
_LINE_FEED, _QUOTE, _SPACE, _EQUALS = b'\n" ='

Line = tuple[int, str] | LongLine


class RawRow(NamedTuple):
    line: int
    cells: list[Cell]
    fault: str | None = None


class Grid(NamedTuple):
    """Lines that follow one another and have the same number of cells, by column."""

    line: int
    columns: list[list[str]]

    @property
    def size(self) -> int:
        return len(self.columns[0])

    def rows(self) -> Iterator[RawRow]:
        return map(RawRow, range(self.line, self.line + self.size), map(list, zip(*self.columns, strict=True)))

    def row(self, number: int) -> RawRow:
        return RawRow(self.line + number, [column[number] for column in self.columns])

    def part(self, start: int, stop: int) -> "Grid":
        return Grid(self.line + start, [column[start:stop] for column in self.columns])

    def apart(self, odd: Iterable[int]) -> Iterator["Grid | RawRow"]:
        """The odd rows by themselves, and the runs between them."""
        start = 0
        for stop in (*odd, self.size):
            if stop - start == self.size:
                yield self
            elif stop - start >= FEW_LINES:
                yield self.part(start, stop)
            else:
                yield from map(self.row, range(start, stop))
            if stop < self.size:
                yield self.row(stop)
            start = stop + 1


def split_row(line: Line, delimiter: str, following: Callable[[], Iterable[Line]] = tuple) -> tuple[RawRow, int]:
    """The row, and the number of its last line: a quoted cell may go on in the `following` ones."""
    if isinstance(line, LongLine):
        return RawRow(line.line, [line.start.decode("utf-8", "replace")], LONG_LINE), line.line
    number, text = line
    if '"' not in text:
        parts: list[Any] = text.split(delimiter)
        is_tidy = text.isascii() and " " not in text and text.replace(delimiter, "").isprintable()
        return RawRow(number, parts if is_tidy else [tidy(cell) for cell in parts]), number
    last = number

    def with_more(first: str) -> Iterator[str]:
        nonlocal last
        last, size = number, len(first)
        yield first + "\n"
        for more in islice(following(), limits.MAX_CELL_LINES):
            if isinstance(more, LongLine) or size >= limits.MAX_LINE_BYTES:
                return
            last, size = more[0], size + len(more[1])
            yield more[1] + "\n"

    for attempt in (text, re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text)):
        try:
            cells = next(csv.reader(with_more(attempt), delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            continue
        return RawRow(number, [tidy(cell) for cell in cells]), last
    return RawRow(number, [text], "a quoted cell is not closed where it should be"), number


def split_blocks(blocks: Iterable[Block | LongLine], delimiter: str, width: int, done: int) -> Iterator[Grid | RawRow]:
    """The rows below line `done`. A block's rows are all given before the next is asked for, since a pipe may wait."""
    source = (block for block in blocks if isinstance(block, LongLine) or not block.data.isspace())
    ahead: deque[Block | LongLine] = deque()

    def later_lines() -> Iterator[Line]:
        yield from lines_of(tuple(ahead))
        for block in source:
            ahead.append(block)
            yield from lines_of([block])

    while block := ahead.popleft() if ahead else next(source, None):
        if isinstance(block, LongLine):
            if block.line > done:
                yield split_row(block, delimiter)[0]
            continue
        cut = _Cut(block, delimiter, width)
        at = max(0, done + 1 - block.first_line)

        def following(cut: _Cut = cut) -> Iterator[Line]:
            yield from map(cut.line, range(at + 1, cut.size))  # noqa: B023
            yield from later_lines()

        while at < cut.size:
            if (stop := cut.next_odd(at)) - at >= FEW_LINES:
                yield cut.grid(at, stop)
                at = stop
            else:
                row, done = split_row(cut.line(at), delimiter, following)
                yield row
                at = done + 1 - block.first_line


class _Cut:
    """The cells of a block's plain lines: those with `width` cells, and no quotes but around a whole cell."""

    def __init__(self, block: Block, delimiter: str, width: int) -> None:
        self._block, self._width = block, width
        letters = np.frombuffer(block.data, np.uint8)
        is_end = letters == _LINE_FEED
        ends = is_end.nonzero()[0]
        self.size = len(ends)
        self._starts = np.append(0, ends + 1)
        # Python's own reader refuses a cell past its limit.
        odd = np.diff(self._starts) > csv.field_size_limit()
        is_border = is_end | (letters == ord(delimiter))
        borders = is_border.nonzero()[0]
        marks = None
        if b'"' in block.data:
            borders, marks = self._unquoted(letters, is_border, ends, odd)
        self._first_cells = np.append(0, borders.searchsorted(ends) + 1)
        odd |= np.diff(self._first_cells) != width
        self._odd = np.append(odd.nonzero()[0], self.size)
        letters = letters.copy()
        letters[borders] = _LINE_FEED
        if marks is not None:
            letters = np.delete(letters, marks)
            borders = (letters == _LINE_FEED).nonzero()[0]
        self._cells = _tidy_cells(letters, borders) if self.size - odd.sum() >= FEW_LINES else []

    @staticmethod
    def _unquoted(letters: Any, is_border: Any, ends: Any, odd: Any) -> tuple[Any, Any]:
        """The borders outside quotes, and the quotes that are no text. Flags as odd the lines with any other quote."""
        is_quote = letters == _QUOTE
        places = (is_quote | is_border).nonzero()[0]
        found = letters[places]
        flips = found == _QUOTE
        # A line's end closes its open quote, so that the next line starts afresh.
        line_ends = (found == _LINE_FEED).nonzero()[0]
        left_open = np.diff(np.logical_xor.accumulate(flips)[line_ends], prepend=False)
        odd |= left_open
        is_mark = flips.copy()
        flips[line_ends] = left_open
        inside = np.logical_xor.accumulate(flips)
        opening, closing = places[is_mark & inside], places[is_mark & ~inside]
        doubled = is_quote[opening - 1]
        odd[ends.searchsorted(opening[~(doubled | is_border[opening - 1])])] = True
        odd[ends.searchsorted(closing[~(is_quote[closing + 1] | is_border[closing + 1])])] = True
        return places[~(is_mark | inside)], np.append(opening[~doubled], closing)

    def next_odd(self, line: int) -> int:
        return int(self._odd[self._odd.searchsorted(line)])

    def grid(self, start: int, stop: int) -> Grid:
        first, last, width = int(self._first_cells[start]), int(self._first_cells[stop]), self._width
        columns = [self._cells[first + column : last : width] for column in range(width)]
        return Grid(self._block.first_line + start, columns)

    def line(self, line: int) -> Line:
        data = self._block.data[self._starts[line] : self._starts[line + 1] - 1]
        return self._block.first_line + line, data.decode("utf-8", "surrogateescape")


def _tidy_cells(letters: Any, ends: Any) -> list[str]:
    """Each cell is ended by a line feed."""
    text = letters.tobytes().decode("utf-8", "surrogateescape")
    cells = text.split("\n")
    firsts, lasts = letters[np.append(0, ends[:-1] + 1)], letters[ends - 1]
    untidy = (firsts != _LINE_FEED) & ((firsts <= _SPACE) | (lasts <= _SPACE) | (firsts == _EQUALS))
    if not text.isascii():
        untidy[ends.searchsorted((letters > 127).nonzero()[0])] = True
    for cell in untidy.nonzero()[0].tolist():
        cells[cell] = tidy(cells[cell])
    return cells
