"""Finds the few bad records among many good ones, so that the good ones are still decoded together."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

# A run that fails is tried again in runs of the next size.
_RUN_SIZES = (64, 8)
_LINE_FEED, _RETURN, _OPEN, _CLOSE = b"\n\r{}"

Decode = Callable[[range], list[Any] | None]
Runs = Iterator[tuple[range, list[Any] | None]]


def runs(whole: range, decode: Decode, sizes: tuple[int, ...] = _RUN_SIZES) -> Runs:
    """All of it with its records if it can be decoded whole, and else its parts."""
    if (records := decode(whole)) is None:
        yield from runs_within(whole, decode, sizes)
    else:
        yield whole, records


def runs_within(whole: range, decode: Decode, sizes: tuple[int, ...] = _RUN_SIZES) -> Runs:
    """The parts of what could not be decoded whole, each with its records, or None if it must be read one by one."""
    sizes = tuple(size for size in sizes if size < len(whole))
    if not sizes:
        yield whole, None
        return
    for first in range(0, len(whole), sizes[0]):
        yield from runs(whole[first : first + sizes[0]], decode, sizes[1:])


class Lines:
    """Where the lines of some JSON lie. Empty ones are left out."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        letters = np.frombuffer(data, np.uint8)
        ends = np.append((letters == _LINE_FEED).nonzero()[0], len(data))
        starts = np.append(0, ends[:-1] + 1)
        ends -= (ends > starts) & (letters[ends - 1] == _RETURN)
        self._numbers = (ends > starts).nonzero()[0]
        self.starts, self._ends = starts[self._numbers], ends[self._numbers]
        # No JSON value goes on from a `}` over a line end to a `{`, so no record spans two such lines.
        braced = (letters[self.starts] == _OPEN) & (letters[self._ends - 1] == _CLOSE)
        if b"\r" in data and data.count(b"\r") > data.count(b"\r\n"):
            braced[:] = False
        self._braced_before = np.append(0, braced.cumsum())
        self.all = range(len(braced))

    def are_braced(self, run: range) -> bool:
        """If so, and they hold as many records as there are lines, each line is one record."""
        return bool(self._braced_before[run.stop] - self._braced_before[run.start] == len(run))

    def text(self, run: range) -> bytes:
        return self._data[self.starts[run.start] : self._ends[run.stop - 1]]

    def lines_before(self, line: int) -> int:
        """With the empty ones."""
        return int(self._numbers[line])
