"""For each service: the availability that its members predict, and the members that do not fail independently."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from monitor.accounting.excluded import Excluded
from monitor.accounting.totals import ratio
from monitor.figures.history import GroupHistory
from monitor.parsing.zones import utc_text
from monitor.reports.model import SharedRisk
from monitor.reports.shown import duration
from monitor.spans.sets import Ints, Spans, ints, keys_of, moved
from monitor.structure.coincidence import Coincidence, coincidences
from monitor.structure.redundancy import unavailability_of

# Pairs grow with the square of this. A service with more members that were down together is not searched.
MAX_SUSPECTS = 100
_PAIRS_AT_ONCE = 2_000


class Structure(NamedTuple):
    predicted_ar: float | None
    shared_risk: list[SharedRisk] | None


def service_structure(
    group: GroupHistory, excluded: Excluded, starts: Ints, ends: Ints, year_starts: Ints
) -> dict[int, Structure]:
    """By service lane. `excluded` stands for the services' own exclusions, and has what a filter hides."""
    # A month holds too few outages to tell a shared duct from bad luck.
    members = _Members(group, excluded, year_starts, np.minimum(ends, group.timeline.present))
    predicted, risks = members.predicted(starts), members.shared_risks()
    return {lane: Structure(predicted[lane], risks[lane]) for lane in group.subjects.members}


def shared_risk_text(risk: SharedRisk) -> str:
    """One finding as a sentence."""
    times = {1: "once", 2: "twice"}.get(risk["failed_together"], f"{risk['failed_together']} times")
    days = max(1, round((datetime.fromisoformat(risk["to"]) - datetime.fromisoformat(risk["from"])) / timedelta(1)))
    expected = np.format_float_positional(risk["expected_by_chance"], 2, fractional=False, trim="-")
    return (
        f"{' and '.join(risk['members'])} failed together {times} in {days} day{'s' * (days > 1)}, for "
        f"{duration(risk['seconds_together'])} in all. Chance would explain {expected} times. "
        "They probably share a duct, a site or equipment."
    )


class _Unchanged(NamedTuple):
    """A time in which a service had the same members in service."""

    service: int
    start: int
    end: int
    members: list[int]
    needed: int


def _availability(unavailability: float) -> float | None:
    if math.isnan(unavailability):
        return None
    # However near it comes, it is 100% only if no member's outage could have mattered.
    best = math.nextafter(1, 0) if unavailability else 1.0
    return min(max(1 - unavailability, 0.0), best)


class _Members:
    """A lane for each member of each service, holding the member's seconds that count for that service."""

    def __init__(self, group: GroupHistory, excluded: Excluded, starts: Ints, ends: Ints) -> None:
        self._group, self._excluded, self._starts, self._ends = group, excluded, starts, ends
        pairs = [(service, member) for service, members in group.subjects.members.items() for member in members]
        self._lanes = {pair: lane for lane, pair in enumerate(pairs)}
        self._services, self._members = ints(pairs).T
        own = excluded.for_lanes(self._services)
        self._up = own.outside(self._while_seated(group.timeline.available))
        self._down = own.outside(self._while_seated(group.timeline.unavailable))

    def _while_seated(self, spans: Spans) -> Spans:
        seats = self._group.subjects.lineups.seats
        lanes = ints([self._lanes[pair] for pair in zip(seats.service.tolist(), seats.member.tolist(), strict=True)])
        start, end = (
            np.maximum(seats.start, self._starts[seats.service]),
            np.minimum(seats.end, self._ends[seats.service]),
        )
        return Spans.covering(*spans.copied(seats.member, lanes, start, end))

    def predicted(self, starts: Ints) -> dict[int, float | None]:
        """Where the members changed, each time between two changes weighs by its counted seconds."""
        subjects = self._group.subjects
        times = [each for service in subjects.members for each in self._unchanged_times(service, int(starts[service]))]
        services, low, high = ints([(each.service, each.start, each.end) for each in times]).reshape(-1, 3).T
        seconds = self._excluded.included(keys_of(services, low), keys_of(services, high))
        totals = np.bincount(services, seconds, len(subjects))
        lanes = ints([self._lanes[each.service, member] for each in times for member in each.members])
        low, high = (
            keys_of(lanes, np.repeat(edge, ints([len(each.members) for each in times]))) for edge in (low, high)
        )
        down = self._down.measure(low, high)
        shares = iter(ratio(down, down + self._up.measure(low, high)).tolist())

        unavailability = {service: 0.0 if totals[service] else math.nan for service in subjects.members}
        for each, weight in zip(times, ratio(seconds, totals[services]).tolist(), strict=True):
            own = unavailability_of(each.needed, [next(shares) for _ in each.members])
            unavailability[each.service] += weight * own if weight else 0
        return {service: _availability(each) for service, each in unavailability.items()}

    def _unchanged_times(self, service: int, start: int) -> Iterator[_Unchanged]:
        lineups, end = self._group.subjects.lineups, int(self._ends[service])
        own = lineups.seats.service == service
        changes = {*lineups.seats.start[own].tolist(), *lineups.seats.end[own].tolist()}
        for low, high in pairwise([start, *sorted(each for each in changes if start < each < end), end]):
            members, needed = lineups.of(service, low)
            if members and low < high:
                yield _Unchanged(service, low, high, members, needed)

    def shared_risks(self) -> dict[int, list[SharedRisk] | None]:
        # Work that was planned on both members is no surprise.
        planned = self._group.exclusions.excluded.for_lanes(self._members)
        down = planned.outside(self._down)
        watched = planned.outside(self._up) | down
        suspects = self._down_with_another(down)
        searched = {lane: seats for lane, seats in suspects.items() if len(seats) <= MAX_SUSPECTS}
        risks: dict[int, list[SharedRisk]] = {lane: [] for lane in searched}
        pairs = ints([pair for seats in searched.values() for pair in combinations(seats, 2)]).reshape(-1, 2)
        for found, seats in sorted(_tested(down, watched, pairs), key=lambda each: each[0].chance):
            risks[int(self._services[seats[0]])].append(self._described(found, seats))
        return {lane: risks.get(lane) for lane in suspects}

    def _down_with_another(self, down: Spans) -> dict[int, list[int]]:
        subjects, services = self._group.subjects, self._services
        starts, ends = moved(down.starts, services), moved(down.ends, services)
        several = Spans.at_least(starts, ends, np.full(len(subjects), 2))
        found: dict[int, list[int]] = {lane: [] for lane in subjects.members}
        for seat in np.unique(down.lanes[several.measure(starts, ends) > 0]).tolist():
            found[int(services[seat])].append(seat)
        return found

    def _described(self, found: Coincidence, seats: Sequence[int]) -> SharedRisk:
        service = self._services[seats[0]]
        return {
            "members": [self._group.subjects.names[self._members[seat]] for seat in seats],
            "from": utc_text(max(int(self._starts[service]), int(self._group.subjects.since[service]))),
            "to": utc_text(int(self._ends[service])),
            "failed_together": found.together,
            "expected_by_chance": found.expected_together,
            "began_together": found.began_together,
            "seconds_together": found.seconds,
            "expected_seconds": found.expected_seconds,
            "p_value": found.chance,
            "latest": utc_text(found.latest),
        }


def _tested(down: Spans, watched: Spans, pairs: Ints) -> Iterator[tuple[Coincidence, list[int]]]:
    for first in range(0, len(pairs), _PAIRS_AT_ONCE):
        batch = pairs[first : first + _PAIRS_AT_ONCE]
        for found in coincidences(down, watched, batch[:, 0], batch[:, 1]):
            yield found, batch[found.pair].tolist()
