"""Records of one type, as columns."""

import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from monitor.spans.sets import Flags, Ints


@cache
def _column_of(name: str) -> Callable[[Sequence[Any]], list[Any]]:
    # Python reads a field that is spelled out three times faster than through attrgetter. The name is a declared one.
    return eval(f"lambda records: [record.{name} for record in records]")


def as_ints(values: Sequence[int]) -> Ints:
    return np.frombuffer(struct.pack(f"{len(values)}q", *values), np.int64)


class Columns:
    """A record's class may lack optional fields, which then cost nothing. Refused rows stay in every column."""

    def __init__(self, records: Sequence[Any]) -> None:
        self.records = records
        self.size = len(records)
        self.kept = np.ones(self.size, dtype=bool)
        self.reasons: dict[int, str] = {}
        self._fields = records[0].__struct_fields__

    def values(self, name: str) -> list[Any] | None:
        """None if no record has a value."""
        if name not in self._fields:
            return None
        values = _column_of(name)(self.records)
        return None if values[0] is None and values.count(None) == self.size else values

    def numbers(self, name: str, missing: int) -> Ints:
        if (values := self.values(name)) is None:
            return np.full(self.size, missing)
        with suppress(ValueError, TypeError):
            # Most counts are small, and this is the quickest way to those.
            return np.frombuffer(bytes(values), np.uint8).astype(np.int64)
        try:
            return as_ints(values)
        except struct.error:
            return as_ints([missing if value is None else value for value in values])

    def equal(self, name: str, *wanted: Any) -> list[Flags]:
        """For each of the wanted values, the rows that have it."""
        values = self.values(name) or [None]
        if values.count(values[0]) == len(values):
            return [np.full(self.size, values[0] == each) for each in wanted]
        return [np.frombuffer(bytes([value == each for value in values]), dtype=bool) for each in wanted]

    def where(self, flags: Flags) -> list[int]:
        """The flagged rows that have not been refused."""
        return (flags & self.kept).nonzero()[0].tolist()

    def refuse(self, flags: Flags, reason: str | Callable[[Any], str]) -> None:
        """A function words the reason for a record."""
        for row in self.where(flags):
            self.refuse_row(row, reason if isinstance(reason, str) else reason(self.records[row]))

    def refuse_row(self, row: int, reason: str) -> None:
        """The first reason stands."""
        self.reasons.setdefault(row, reason)
        self.kept[row] = False
