"""CSV and TSV, a line at a time, so that one stray quote costs one row and not the rest of the file."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from monitor.parsing import limits
from monitor.parsing.cells import Cell, tidy
from monitor.parsing.text import LONG_LINE, LongLine

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


class RawRow(NamedTuple):
    line: int
    cells: list[Cell]
    fault: str | None = None


def split_rows(lines: Iterable[tuple[int, str] | LongLine], delimiter: str) -> Iterator[RawRow]:
    source = iter(lines)
    put_back: deque[tuple[int, str] | LongLine] = deque()
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')

    def take() -> tuple[int, str] | LongLine | None:
        return put_back.popleft() if put_back else next(source, None)

    def with_more(first: str, borrowed: list[tuple[int, str] | LongLine]) -> Iterator[str]:
        yield first + "\n"
        size = len(first)
        while len(borrowed) < limits.MAX_CELL_LINES and size < limits.MAX_LINE_BYTES and (following := take()):
            borrowed.append(following)
            if isinstance(following, LongLine):
                return
            size += len(following[1])
            yield following[1] + "\n"

    while item := take():
        if isinstance(item, LongLine):
            yield RawRow(item.line, [item.start.decode("utf-8", "replace")], LONG_LINE)
            continue
        number, line = item
        if '"' not in line:
            parts: list[Any] = line.split(delimiter)
            is_tidy = line.isascii() and " " not in line and line.replace(delimiter, "").isprintable()
            yield RawRow(number, parts if is_tidy else [tidy(cell) for cell in parts])
            continue
        for attempt in (line, padding.sub('"', line)):
            borrowed: list[tuple[int, str] | LongLine] = []
            reader = csv.reader(with_more(attempt, borrowed), delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                cells = next(reader)
            except csv.Error:
                put_back.extendleft(reversed(borrowed))
            else:
                yield RawRow(number, [tidy(cell) for cell in cells])
                break
        else:
            yield RawRow(number, [line], "a quoted cell is not closed where it should be")
