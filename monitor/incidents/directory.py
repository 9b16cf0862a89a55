"""The live figures of the connections and services that incidents name."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from monitor.accounting.subjects import Role
from monitor.config.connection import Subject
from monitor.exporter.census import Census
from monitor.figures.live_group import GroupFigures
from monitor.incidents.model import Key, Member
from monitor.spans.sets import Flags, Ints, ints, pick, running_total

ABSENT = -1


class Directory:
    """Finds subjects among the places of a census, without a table of all their names."""

    def __init__(self, census: Census) -> None:
        self.census, self.present = census, census.network.present
        self._firsts = running_total(ints([len(group.subjects) for group in census.network.groups]))

    @cached_property
    def identity(self) -> Ints:
        return self.census.identity

    @cached_property
    def _in_order(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.identity)
        return order, self.identity[order]

    def places_of(self, identities: Ints) -> Ints:
        """ABSENT for one that has no figures."""
        if not len(identities):
            return identities
        order, ordered = self._in_order
        found = ordered.searchsorted(identities)
        return np.where(pick(ordered, found, 0) == identities, pick(order, found, ABSENT), ABSENT)

    def places(self, members: Sequence[Member]) -> Ints:
        return self.places_of(np.fromiter((hash(each.name) ^ each.role for each in members), np.int64, len(members)))

    def flags(self, places: Ints) -> Flags:
        found = np.zeros(len(self.identity), dtype=bool)
        found[places[places != ABSENT]] = True
        return found

    def lanes(self, places: Ints) -> Iterable[tuple[GroupFigures, int]]:
        groups = self._firsts.searchsorted(places, side="right") - 1
        figures = map(self.census.network.groups.__getitem__, groups.tolist())
        return zip(figures, (places - self._firsts[groups]).tolist(), strict=True)

    def keys(self, chosen: Flags) -> list[Key]:
        lanes = self.lanes(np.flatnonzero(chosen))
        return [(Role(group.subjects.role[lane]), group.subjects.names[lane]) for group, lane in lanes]

    def terms(self, members: Sequence[Member]) -> list[Subject]:
        """One that has left the configuration has no labels."""
        places = self.places(members)
        found = (group.subjects.settings[lane] for group, lane in self.lanes(places[places != ABSENT]))
        return [Subject() if place == ABSENT else next(found) for place in places.tolist()]
