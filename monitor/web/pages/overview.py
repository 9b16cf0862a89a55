"""The live figures as one table of connections and services, which the pages filter, rank and cut short."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.accounting.state import State
from monitor.accounting.subjects import Role
from monitor.accounting.totals import ratio
from monitor.accounting.verdicts import Verdict
from monitor.figures.live import LiveFigures
from monitor.figures.live_group import GroupFigures
from monitor.ledger.store import Ledger
from monitor.spans.sets import Flags, Ints, ints
from monitor.web.pages.excuses import Excuses
from monitor.web.pages.filters import Filters, index_of, label_values
from monitor.web.pages.lines import Line, line_of

# What can be wrong with a subject, worst first.
CONDITIONS = ("down", "unprotected", "breached", "at_risk", "silent", "maintenance", "missed")


class Group(NamedTuple):
    """The subjects that share a label's value."""

    value: str
    size: int
    counts: dict[str, int]
    ar: float | None


class Overview:
    """Each subject has a *place* in the arrays."""

    def __init__(self, ledger: Ledger, live: LiveFigures) -> None:
        self.network, self.config = live.now(), live.config
        present = self.present = self.network.present
        self._indexes = [index_of(figures.subjects) for figures in self.network.groups]
        self.label_values = label_values(self._indexes)
        sizes = [len(index.lanes) for index in self._indexes]
        self._part, self._first = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes])
        self._lane = self._column(lambda s: s.subjects.lanes)
        self.is_service = self._column(lambda s: s.subjects.role) == Role.SERVICE
        self._serving = self._column(lambda s: (s.subjects.since <= present) & (present < s.subjects.until)) == 1
        self._excluded = self._column(lambda s: s.excluded) == 1
        self._excuses = Excuses(ledger, live, present)
        self.state = self._column(lambda s: s.now.state)

        verdict, counted = self._column(lambda s: s.verdicts.verdict), ~self._excluded
        self.conditions: dict[str, Flags] = {
            "down": counted & (self.state == State.UNAVAILABLE),
            "unprotected": counted & (self._column(lambda s: s.now.protection_lost) == 1),
            "breached": verdict == Verdict.BREACHED,
            "at_risk": verdict == Verdict.AT_RISK,
            "silent": counted & (self.state == State.UNKNOWN),
            "maintenance": self._in_maintenance(),
            "missed": self._column(lambda s: np.fmax.reduce(list(s.missed.values()))) == 1,
        }

    def _column(self, values: Callable[[GroupFigures], NDArray[Any]]) -> NDArray[Any]:
        parts = zip(self.network.groups, self._indexes, strict=True)
        return np.concatenate([ints(), *(values(figures)[index.lanes] for figures, index in parts)])

    def _subject(self, place: int) -> tuple[GroupFigures, int]:
        return self.network.groups[self._part[place]], int(self._lane[place])

    def _in_maintenance(self) -> Flags:
        """With those that are down outside their service hours, which must not vanish from the wall."""
        found = self._excluded & self._serving
        for place in np.flatnonzero(found & (self.state != State.UNAVAILABLE)).tolist():
            figures, lane = self._subject(place)
            excuse = self._excuses.of(figures.subjects.names[lane], figures.subjects.settings[lane])
            found[place] = excuse.kind == "maintenance"
        return found

    def passing(self, filters: Filters) -> Flags:
        return np.concatenate([np.zeros(0, dtype=bool), *(index.passing(filters) for index in self._indexes)])

    def ranked(self, chosen: Flags, condition: str | None = None) -> Ints:
        """The places of the chosen subjects that are in the condition, worst first."""
        remaining = self._column(lambda s: s.verdicts.remaining)
        left = self._column(lambda s: ratio(s.verdicts.remaining, np.maximum(s.verdicts.budget, 1)))
        began = self._column(lambda s: s.outage_start)
        keys: tuple[NDArray[Any], ...]
        if condition == "down":
            keys = (~self.is_service, remaining, began)
        elif condition in ("unprotected", "breached", "at_risk"):
            keys = (left,)
        elif condition == "silent":
            heard = self._column(lambda s: s.last_heard)
            keys = (began < 0, heard == 0, ~self.is_service, heard)
        elif condition == "maintenance":
            keys = (self.state != State.UNAVAILABLE, ~self.is_service)
        elif condition == "missed":
            keys = (self._column(lambda s: s.year.ar),)
        else:
            keys = (*(~flags for flags in self.conditions.values()), left, self._column(lambda s: s.month.ar))
        places = np.flatnonzero(chosen & self.conditions[condition] if condition else chosen)
        return places[np.lexsort([key[places] for key in reversed(keys)])]

    def line(self, place: int) -> Line:
        figures, lane = self._subject(place)
        name, settings = figures.subjects.names[lane], figures.subjects.settings[lane]
        excuse = self._excuses.of(name, settings) if self._excluded[place] and self._serving[place] else None
        return line_of(figures, lane, bool(self._serving[place]), excuse)

    def place_of(self, kind: str, name: str) -> int | None:
        for part, figures in enumerate(self.network.groups):
            lanes = figures.subjects.service_lanes if kind == "service" else figures.subjects.connection_lanes
            if name in lanes:
                return int(self._places(part, [lanes[name]])[0])
        return None

    def _places(self, part: int, lanes: list[int]) -> Ints:
        return self._first[part] + self._indexes[part].lanes.searchsorted(lanes)

    def relatives(self, place: int) -> tuple[Ints, Ints]:
        """Its members, and the services that it is a member of, worst first."""
        figures, lane = self._subject(place)
        members = figures.subjects.members
        found = []
        for lanes in (members.get(lane, []), [service for service, own in members.items() if lane in own]):
            chosen = np.zeros(len(self.state), dtype=bool)
            chosen[self._places(self._part[place], lanes)] = True
            found.append(self.ranked(chosen))
        return found[0], found[1]

    def network_ar(self, chosen: Flags, window: str) -> float | None:
        """X.147 Annex E, over the chosen connections."""
        available, measured = (int(each[chosen].sum()) for each in self._seconds(window))
        return available / measured if measured else None

    def _seconds(self, window: str) -> tuple[Ints, Ints]:
        available = self._column(lambda s: getattr(s, window).available)
        return available * ~self.is_service, self._column(lambda s: getattr(s, window).measured) * ~self.is_service

    def groups(self, chosen: Flags, key: str, most: int) -> tuple[list[Group], int]:
        """The worst values of a label among the chosen, and how many values there are."""
        numbers: dict[str, int] = {}
        group = np.concatenate([ints(), *(index.numbered(key, numbers) for index in self._indexes)])
        chosen, values = chosen & (group >= 0), list(numbers)

        def total(amounts: Flags | Ints) -> Ints:
            return np.bincount(group[chosen], amounts[chosen], len(values)).astype(np.int64)

        sizes, (available, measured) = total(chosen), map(total, self._seconds("month"))
        counts = {name: total(flags) for name, flags in self.conditions.items() if name != "missed"}
        order = np.lexsort([ratio(available, measured), *(-each for each in reversed(counts.values()))])
        order = order[sizes[order] > 0]
        return [
            Group(
                values[number],
                int(sizes[number]),
                {name: int(each[number]) for name, each in counts.items() if each[number]},
                int(available[number]) / int(measured[number]) if measured[number] else None,
            )
            for number in order[:most]
        ], len(order)
