"""Converts a column of cells at once.

The converter for one cell alone knows what a cell means. What is here only saves asking it for each row.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from operator import is_
from typing import Any, NamedTuple

import msgspec
import numpy as np

from monitor import doubts
from monitor.parsing.cells import EMPTY_CELLS, AmbiguousError
from monitor.parsing.text import not_utf8

# In place of a value: there is none, or the row must be read by itself to say why, or the cell reads in two ways.
ABSENT = msgspec.UNSET
ALONE, TWO_WAYS = object(), object()

_UNTIDY_ENDS = " \t\n\0\x1a="
_FEW_TIMES = 32
_WIDTH = 48
_ZERO, _COLON, _POINT, _COMMA = b"0:.,"
_LONGEST_FRACTION = 9
_STAND_IN = "\1"
# In 2026-11-02T10:00:07.123456789
_DIGIT_PLACES = (17, 18, *range(20, 20 + _LONGEST_FRACTION))
# From 2001 to 2033. None of these is also a date, a count of days, or a number with a thousands mark.
_WHOLE_UNIX = re.compile(r"1\d{9}(?:\d{3}){0,3}", re.ASCII)
_UNIX_FRACTIONS = {mark: re.compile(rf"1\d{{9}}[{mark}]\d{{1,9}}", re.ASCII) for mark in ".,"}


def asked(convert: Callable[[Any], Any], cell: Any) -> Any:
    """A cell that raises a doubt is read with its row, so that each row counts once."""
    try:
        with doubts.ForEach(0) as work:
            value = convert(cell)
        return ALONE if work.held else value
    except AmbiguousError:
        return TWO_WAYS
    except ValueError:
        return ALONE


class Column(NamedTuple):
    values: list[Any]
    # Whether it may hold ALONE or TWO_WAYS.
    unsure: bool


def each_once(cells: Sequence[Any], convert: Callable[[Any], Any]) -> Column:
    """Asks in the order of the rows. Cells that are equal must mean the same."""
    alike = bool(cells) and cells[0] == cells[-1] and cells.count(cells[0]) == len(cells)
    known = {cell: asked(convert, cell) for cell in (cells[:1] if alike else dict.fromkeys(cells))}
    values = [*known.values()] * len(cells) if alike else list(map(known.__getitem__, cells))
    return Column(values, _any_unsure(known.values()))


def each_value(values: Sequence[Any], convert: Callable[[Any], Any], kinds: set[type] | None = None) -> Column:
    """As `each_once`, for values from JSON, where 1, 1.0 and true are equal and mean different things."""
    if len((kinds or set(map(type, values))) & {int, float, bool}) < 2:
        return each_once(values, convert)
    return each_once(list(zip(map(type, values), values, strict=True)), lambda typed: convert(typed[1]))


def plain_names(values: Sequence[Any]) -> list[Any]:
    """None for each value but a text that is tidy and not empty."""
    return [
        value
        if type(value) is str and value.isascii() and value.strip(_UNTIDY_ENDS) is value and value not in EMPTY_CELLS
        else None
        for value in values
    ]


def _any_unsure(values: Iterable[Any]) -> bool:
    return any(value is ALONE or value is TWO_WAYS for value in values)


def texts(cells: list[str], convert: Callable[[str], Any]) -> Column:
    """As `each_once`, for a converter that leaves text as it is, where each row may have its own."""
    if not_utf8("".join(cells)):
        return each_once(cells, convert)
    if EMPTY_CELLS.isdisjoint(cells):
        return Column(cells, False)
    return Column([convert(cell) if cell in EMPTY_CELLS else cell for cell in cells], False)


def where(marker: object, values: Iterable[Any]) -> Any:
    return np.frombuffer(bytes(map(is_, values, repeat(marker))), bool)


def places_of(marker: object, values: Iterable[Any]) -> list[int]:
    return where(marker, values).nonzero()[0].tolist()


def moments(cells: Sequence[str], convert: Callable[[str], Any]) -> Column:
    """As `each_once`, for a converter that reads as `Spelling.moment` does, where each row may have its own time."""
    sample = cells[:: 1 + len(cells) // (8 * _FEW_TIMES)]
    if len(set(sample)) < _FEW_TIMES:
        return each_once(cells, convert)
    values = _by_minute(cells, convert) if any(":" in cell for cell in sample[:8]) else _as_unix(cells, convert)
    if all(values):
        return Column(values, TWO_WAYS in values)
    return completed(values, cells, convert)


def completed(values: list[Any], cells: Sequence[Any], convert: Callable[[Any], Any]) -> Column:
    """Asks about each cell whose value is still None."""
    rest = places_of(None, values)
    for row, value in zip(rest, each_value([cells[row] for row in rest], convert).values, strict=True):
        values[row] = value
    return Column(values, bool(rest))


def _as_unix(cells: Sequence[str], convert: Callable[[str], Any]) -> list[Any]:
    """None for any other cell."""
    for mark, pattern in _UNIX_FRACTIONS.items():
        if example := next(filter(pattern.fullmatch, cells[:8]), None):
            # It shows the file's decimal mark.
            convert(example)
            numbers = [float(cell.replace(mark, ".")) if pattern.fullmatch(cell) else 0.0 for cell in cells]
            return [None if number.is_integer() else number for number in numbers]
    return [int(cell) if _WHOLE_UNIX.fullmatch(cell) else None for cell in cells]


def _by_minute(cells: Sequence[str], convert: Callable[[str], Any]) -> list[Any]:
    """Asks once for each minute, with stand-ins for the digits of the seconds, and puts the real digits in the answer.

    None for a cell that cannot be read so.
    """
    joined = "".join(cells)
    if not joined.isascii() or "\0" in joined or _STAND_IN in joined:
        cells = [cell if cell.isascii() and cell.isprintable() else "" for cell in cells]
    fixed = np.array(cells, f"S{_WIDTH}")
    digits, plain = _take_seconds(fixed.view(np.uint8).reshape(-1, _WIDTH))
    fixed[~plain] = b""
    new = np.append(True, fixed[1:] != fixed[:-1])
    keys = fixed[new].tolist()
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    if len(numbers) > _FEW_TIMES + len(cells) // 8:
        return [None] * len(cells)
    which = np.fromiter(map(numbers.__getitem__, keys), np.int64, len(keys))[new.cumsum() - 1]
    forms = [_form(key.decode(), convert) for key in numbers]
    texts = [form if isinstance(form, str) else "" for form in forms]
    width = max(1, *map(len, texts))
    letters = np.array(texts, f"U{width}").view(np.uint32).reshape(-1, width)[which]
    for place, digit in zip(_DIGIT_PLACES, digits, strict=False):
        if place < width:
            np.copyto(letters[:, place], digit, where=letters[:, place] == ord(_STAND_IN))
    values: list[Any] = letters.view(f"U{width}").ravel().tolist()
    unformed = np.array([not text for text in texts])[which]
    for row, number in zip(unformed.nonzero()[0].tolist(), which[unformed].tolist(), strict=True):
        values[row] = forms[number]
    return values


def _take_seconds(letters: Any) -> tuple[list[Any], Any]:
    """Puts stand-ins for the digits after the first `:00:`. Gives those digits by place, and the rows that had any."""
    flat = letters.ravel()
    colons = (letters == _COLON).argmax(axis=1)
    plain = (letters[:, -1] == 0) & (colons > 0) & (colons < _WIDTH - 8 - _LONGEST_FRACTION)
    at = np.arange(0, flat.size, _WIDTH) + colons * plain + 4
    digits = [flat[at], flat[at + 1]]
    plain &= (flat[at - 1] == _COLON) & (digits[0] - np.uint8(_ZERO) <= 5) & (digits[1] - np.uint8(_ZERO) <= 9)
    flat[at] = flat[at + 1] = ord(_STAND_IN)
    in_fraction = (flat[at + 2] == _POINT) | (flat[at + 2] == _COMMA)
    counts, fraction = np.zeros(len(letters), bool), []
    for place in range(_LONGEST_FRACTION):
        digit = flat[at + 3 + place]
        in_fraction = in_fraction & (digit - np.uint8(_ZERO) <= 9)
        if not in_fraction.any():
            break
        digits.append(digit)
        fraction.append(in_fraction)
        # Python leaves out a fraction of no microseconds, so such a one stays as it is.
        counts |= in_fraction & (digit != _ZERO) & (place < 6)
    for place, in_fraction in enumerate(fraction):
        flat[at[in_fraction & counts] + 3 + place] = ord(_STAND_IN)
    return digits, plain


def _form(masked: str, convert: Callable[[str], Any]) -> Any:
    """The answer for any digits, with stand-ins where they go. None if it depends on them in any other way."""
    if not masked:
        return None
    first, second = (asked(convert, masked.replace(_STAND_IN, digit)) for digit in "12")
    if first is second is TWO_WAYS:
        return TWO_WAYS
    if not (isinstance(first, str) and isinstance(second, str) and len(first) == len(second)):
        return None
    places = tuple(place for place, (one, other) in enumerate(zip(first, second, strict=True)) if one != other)
    if len(places) < 2 or places != _DIGIT_PLACES[: len(places)]:
        return None
    return "".join(_STAND_IN if place in places else letter for place, letter in enumerate(first))
