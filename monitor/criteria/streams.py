"""The kinds of stream, and the numbering that gives each stream a lane."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from monitor.spans.sets import Ints, ints

ALARM_PREFIX = "alarm:"


class Kind(IntEnum):
    NEAR = 0
    FAR = 1
    LOOPBACK = 2
    STATUS = 3
    FRAMES = 4
    ALARM = 5

    @staticmethod
    def of(stream: str) -> Kind:
        return Kind.ALARM if stream.startswith(ALARM_PREFIX) else Kind[stream.upper()]


class Catalog:
    """Numbers connections and their streams in order of appearance. A number never changes."""

    def __init__(self, connections: Iterable[str] = ()) -> None:
        self.connections: list[str] = []
        self.connection_numbers: dict[str, int] = {}
        self.stream_names: list[str] = []
        self._lanes: dict[str, dict[str, int]] = {}
        self._owners: list[int] = []
        self._owner_array = ints()
        for connection in connections:
            self.number(connection)

    def __len__(self) -> int:
        return len(self.stream_names)

    @property
    def owners(self) -> Ints:
        """The connection number of each lane."""
        known = self._owner_array
        if len(known) < len(self._owners):
            known = self._owner_array = np.concatenate([known, ints(self._owners[len(known) :])])
        return known

    def lanes_of(self, stream: str) -> dict[str, int]:
        """A live view of the lanes of one stream name, by connection."""
        return self._lanes.setdefault(stream, {})

    def name(self, lane: int) -> tuple[str, str]:
        return self.connections[self._owners[lane]], self.stream_names[lane]

    def number(self, connection: str) -> int:
        number = self.connection_numbers.setdefault(connection, len(self.connections))
        if number == len(self.connections):
            self.connections.append(connection)
        return number

    def lane(self, connection: str, stream: str) -> int:
        lanes = self.lanes_of(stream)
        if connection not in lanes:
            self._owners.append(self.number(connection))
            self.stream_names.append(stream)
            lanes[connection] = len(self.stream_names) - 1
        return lanes[connection]
