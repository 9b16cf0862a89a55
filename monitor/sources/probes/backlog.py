"""The prober's records while nothing can be stored. Like seconds in a row are joined, so they take little room."""

from typing import Any

from monitor.records.types import MAX_SECONDS

Record = dict[str, Any]

MAX_HELD_RECORDS = 500_000


class Backlog:
    def __init__(self) -> None:
        self._records: list[Record] = []
        self._latest: dict[tuple[str, bool], Record] = {}

    def hold(self, records: list[Record], intervals: dict[str | None, int]) -> int:
        """Returns how many there was no room for."""
        dropped = 0
        for record in records:
            key, seconds = (record["connection"], record["replied"]), intervals.get(record["connection"], 1)
            run = self._latest.get(key)
            if run and run["time"] + run["seconds"] == record["time"] and run["seconds"] + seconds <= MAX_SECONDS:
                run["seconds"] += seconds
            elif len(self._records) < MAX_HELD_RECORDS:
                self._latest[key] = record | {"seconds": seconds}
                self._records.append(self._latest[key])
            else:
                dropped += 1
        return dropped

    def take(self) -> list[Record]:
        records, self._records, self._latest = self._records, [], {}
        return records
