"""Converts a run of a table's rows a column at a time, and sorts out the rows that cannot be read so."""

from collections.abc import Callable, Container, Iterator, Mapping
from enum import IntEnum
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from monitor.parsing.cells import EMPTY_CELLS, Spelling
from monitor.parsing.columns import ALONE, TWO_WAYS, each_once, moments, texts, where
from monitor.parsing.tables import Convert


class Fate(IntEnum):
    READ = 0
    # Until the end of the table, which may settle how it spells dates.
    WAITS = 1
    # It needs a reason, a doubt or arithmetic.
    ALONE = 2


def converted_columns(
    cells: Mapping[str, list[str]],
    converters: Mapping[str, Convert],
    spelling: Spelling,
    size: int,
    *,
    times: Container[str],
    plain: Container[str],
    empty: Any,
    may_wait: bool,
) -> tuple[dict[str, list[Any]], Any]:
    """The values, and each row's fate. `plain` columns hold text that stays as it is."""
    columns, alone, waits = {}, np.zeros(size, bool), np.zeros(size, bool)
    for name, column in cells.items():
        read: Callable[..., Any] = moments if name in times else texts if name in plain else each_once
        columns[name], unsure = read(column, partial(_unless_empty, converters[name], spelling, empty))
        if unsure:
            alone |= where(ALONE, columns[name])
            (waits if name in times and may_wait else alone)[where(TWO_WAYS, columns[name])] = True
    return columns, np.where(alone, Fate.ALONE, waits)


def stretches(fates: Any) -> Iterator[tuple[int, int, Fate]]:
    """The start, stop and fate of each run of rows that have the same."""
    borders = [0, *(np.diff(fates).nonzero()[0] + 1).tolist(), len(fates)]
    return ((start, stop, Fate(fates[start])) for start, stop in pairwise(borders))


def _unless_empty(convert: Convert, spelling: Spelling, empty: Any, cell: str) -> Any:
    return empty if cell in EMPTY_CELLS else convert(spelling, cell)
