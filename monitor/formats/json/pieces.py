"""Cuts a message of JSON into its records' own bytes, each with its place, however damaged the others are."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

import msgspec

from monitor.formats.json.values import Values
from monitor.parsing.text import UnreadableError

_BOM = b"\xef\xbb\xbf"
_ARRAY_OF_OBJECTS = re.compile(rb"\s*\[\s*\{")
# No value goes on from a `}` over a line end to a `{`. This finds any other line end.
_OPEN_LINE = re.compile(rb"\n(?:(?<!\}\n)(?<!\}\r\n)|(?!\{|\Z))")
_ELEMENTS, _WHOLE = msgspec.json.Decoder(list[msgspec.Raw]), msgspec.json.Decoder(msgspec.Raw)
_REFUSALS = (ValueError, RecursionError)

Piece = tuple[bytes, str]


def across_lines(data: bytes, first_line: int) -> list[Piece] | None:
    """The items of an array, or sound values of which some take several lines. None if each line stands by itself."""
    data = data.removeprefix(_BOM)
    with suppress(*_REFUSALS):
        if data.lstrip().startswith(b"["):
            return [(bytes(raw), f"item {number}") for number, raw in enumerate(_ELEMENTS.decode(data), 1)]
        if _OPEN_LINE.search(data):
            return list(_values(data, first_line))
    if not _ARRAY_OF_OBJECTS.match(data):
        return None
    try:
        return [(value.data, value.place(first_line)) for value in Values([data], "")]
    except UnreadableError:
        return [(data, f"line {first_line}")]


def of_line(line: bytes, number: int) -> list[Piece]:
    line = line.removeprefix(_BOM).strip()
    if line.startswith((b"[", b"{")) and line.endswith((b"},", b"}]", b"}")):
        with suppress(*_REFUSALS):
            # A whole array on its line, or an element of one that was cut short.
            inner = line.removeprefix(b"[").rstrip(b",]")
            return [(bytes(raw), f"line {number}") for raw in _ELEMENTS.decode(b"[%b]" % inner)]
        with suppress(*_REFUSALS):
            return list(_values(line, number))
    return [] if line in (b"", b"[", b"]") else [(line, f"line {number}")]


class SoundPieces:
    """Finds a record in sound JSON that has `count` of them. That costs nothing until one is asked for."""

    def __init__(self, data: bytes, origin: str, first_line: int, count: int) -> None:
        self._data, self._origin, self._first_line, self._count = data, origin, first_line, count
        self._lines: list[bytes] = []
        self._pieces: list[Piece] = []

    def __call__(self, number: int) -> tuple[bytes, str]:
        data = self._data
        if not self._lines and not self._pieces:
            lines = data.rstrip().split(b"\n")
            if len(lines) == self._count and data.startswith(b"{") and not _OPEN_LINE.search(data):
                self._lines = lines
            else:
                self._pieces = across_lines(data, self._first_line) or list(_values(data, self._first_line))
        if self._lines:
            return self._lines[number].rstrip(), f"{self._origin}, line {self._first_line + number}"
        raw, place = self._pieces[number]
        return raw, f"{self._origin}, {place}"


def _values(data: bytes, first_line: int) -> Iterator[Piece]:
    """Raises ValueError unless all are sound."""
    found, line, start, end = [], first_line, 0, 0
    for raw in map(bytes, _WHOLE.decode_lines(data)):
        before, start = start, data.index(raw, end)
        line, end = line + data.count(b"\n", before, start), start + len(raw)
        found.append((line, raw))
    for line, pairs in groupby(found, lambda pair: pair[0]):
        raws = [raw for _, raw in pairs]
        for item, raw in enumerate(raws, 1):
            if raw.startswith(b"["):
                yield from ((bytes(each), f"line {line}") for each in _ELEMENTS.decode(raw))
            else:
                yield raw, f"line {line}" + f", item {item}" * (len(raws) > 1)
