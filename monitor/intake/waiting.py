"""Records that wait to be judged together, and where each came from.

Each record, and each piece of input that could not be read, has a position: its number in the order of the input.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from monitor.intake.decoder import Source
from monitor.ledger.batch import Reject
from monitor.records.batch import RecordBatch
from monitor.records.reading import RecordReader
from monitor.spans.sets import Ints


class _Rows:
    def __init__(self) -> None:
        self.records: list[Any] = []
        # For each run: how far its positions are from its places in `records`, and its size.
        self._shifts: list[int] = []
        self._sizes: list[int] = []

    def add(self, records: list[Any], position: int) -> None:
        self._shifts.append(position - len(self.records))
        self._sizes.append(len(records))
        self.records += records

    def positions(self) -> Ints:
        return np.repeat(self._shifts, self._sizes) + np.arange(len(self.records))


class Waiting:
    def __init__(self, reader: RecordReader, position: int) -> None:
        self.first = self.position = position
        self.unreadable: dict[int, Reject] = {}
        self._reader = reader
        self._typed, self._loose = _Rows(), _Rows()
        self._batches: list[RecordBatch] = []
        self._firsts: list[int] = []
        self._sources: list[Source] = []

    def add_rows(self, records: list[Any], source: Source) -> None:
        """All are typed records, or all are dicts."""
        if records:
            (self._loose if isinstance(records[0], dict) else self._typed).add(records, self.position)
            self._move_on(len(records), source)

    def add_columns(self, columns: dict[str, list[Any]], size: int, source: Source, numbers: Ints | None) -> None:
        """`numbers` are those of the connections, if they are known already."""
        if not size:
            return
        for batch in self._reader.read(columns, np.arange(self.position, self.position + size)):
            if numbers is not None:
                batch.connections = numbers if batch.size == size else numbers[batch.positions - self.position]
            self._batches.append(batch)
        self._move_on(size, source)

    def add_unreadable(self, reject: Reject) -> None:
        self.unreadable[self.position] = reject
        self.position += 1

    def _move_on(self, size: int, source: Source) -> None:
        self._firsts.append(self.position)
        self._sources.append(source)
        self.position += size

    def source_of(self, position: int) -> tuple[bytes, str]:
        run = bisect_right(self._firsts, position) - 1
        return self._sources[run](position - self._firsts[run])

    def batches(self) -> Iterator[RecordBatch]:
        yield from self._batches
        if self._typed.records:
            yield from RecordBatch.of_records(self._typed.records, self._typed.positions())
        if records := self._loose.records:
            yield from self._read(records, self._loose.positions())

    def _read(self, records: list[dict[str, Any]], positions: Ints) -> Iterator[RecordBatch]:
        """Those that have the same fields are read together."""
        with suppress(KeyError):
            columns = {name: [record[name] for record in records] for name in records[0]}
            if sum(map(len, records)) == len(records) * len(columns):
                return self._reader.read(columns, positions)
        by_names = defaultdict(list)
        for row, names in enumerate(map(tuple, records)):
            by_names[names].append(row)
        groups = by_names.values()
        return chain.from_iterable(self._read([records[row] for row in rows], positions[rows]) for rows in groups)
