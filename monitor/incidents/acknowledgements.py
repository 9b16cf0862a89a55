"""Who has acknowledged an outage."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from monitor.ledger.entries import EntryReader

ACKNOWLEDGEMENT = "acknowledgement"


class Acknowledgement(NamedTuple):
    id: int
    by: str
    at: int


class Acknowledgements:
    """Like a note, each names a moment in each of its outages, so it survives late data that moves them."""

    def __init__(self, entries: EntryReader | None = None) -> None:
        self._by_name: dict[str, list[tuple[int, Acknowledgement]]] = defaultdict(list)
        for entry in entries.in_force(ACKNOWLEDGEMENT) if entries else ():
            acknowledgement = Acknowledgement(entry.id, entry.added_by, entry.added_at)
            for name, moment in entry.definition["outages"]:
                self._by_name[name].append((moment, acknowledgement))

    def of(self, names: Iterable[str], start: int, end: int | None) -> Acknowledgement | None:
        """The first on that outage. `names` are an id and its former ids."""
        found = (
            acknowledgement
            for name in names
            for moment, acknowledgement in self._by_name.get(name, ())
            if start <= moment and (end is None or moment < end)
        )
        return min(found, default=None)
