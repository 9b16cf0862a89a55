"""Incidents: outages that began together, and who acknowledged them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from monitor.ledger.entries import EntryReader

ACKNOWLEDGEMENT = "acknowledgement"
# Equipment reports one cut over some seconds. An outage that starts a minute after the first is never part of it.
LONGEST_GAP = 15
LONGEST_SPREAD = 45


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


def grouped(starts: Sequence[int], acknowledgements: Sequence[Acknowledgement | None] | None = None) -> list[list[int]]:
    """The places of each incident's outages, in order.

    What was acknowledged together stays one incident. So an outage that was left out, or whose records came later,
    is an incident of its own, and is not taken to be in hand.
    """
    in_hand: dict[Acknowledgement, list[int]] = defaultdict(list)
    others: list[list[int]] = []
    for place in sorted(range(len(starts)), key=starts.__getitem__):
        if acknowledgements and (acknowledgement := acknowledgements[place]):
            in_hand[acknowledgement].append(place)
        elif others and _joins(starts[place], starts[others[-1][0]], starts[others[-1][-1]]):
            others[-1].append(place)
        else:
            others.append([place])
    return [sorted(places) for places in (*others, *in_hand.values())]


def _joins(start: int, first: int, latest: int) -> bool:
    return start - latest <= LONGEST_GAP and start - first <= LONGEST_SPREAD
