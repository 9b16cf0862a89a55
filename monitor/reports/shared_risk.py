"""For each service: the availability that its members predict, and the members that do not fail independently."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import combinations
from typing import NamedTuple

import numpy as np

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


def service_structure(group: GroupHistory, starts: Ints, ends: Ints) -> dict[int, Structure]:
    """By service lane. The bounds' rows are each lane's period and year."""
    if not group.subjects.members:
        return {}
    ends = np.minimum(ends, group.timeline.present)
    # A month holds too few outages to tell a shared duct from bad luck.
    seats = _Seats(group, starts.min(axis=0), ends[0])
    predicted, risks = seats.predicted(starts[0]), seats.shared_risks()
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


class _Seats:
    """A lane for each member of each service, holding the member's seconds that count for that service."""

    def __init__(self, group: GroupHistory, starts: Ints, ends: Ints) -> None:
        self._group, self._starts, self._ends = group, starts, ends
        subjects, timeline = group.subjects, group.timeline
        self._members = ints([member for members in subjects.members.values() for member in members])
        self._services = np.repeat(list(subjects.members), list(map(len, subjects.members.values())))
        self._seats = np.arange(len(self._members))
        excluded = self._of(group.counted_time.excluded, self._services)
        self._up = self._of(timeline.available, self._members) - excluded
        self._down = self._of(timeline.unavailable, self._members) - excluded

    def _of(self, spans: Spans, lanes: Ints) -> Spans:
        services = self._services
        return Spans.covering(*spans.copied(lanes, self._seats, self._starts[services], self._ends[services]))

    def predicted(self, starts: Ints) -> dict[int, float | None]:
        low, high = (keys_of(self._seats, bound[self._services]) for bound in (starts, self._ends))
        down = self._down.measure(low, high)
        shares = iter(ratio(down, down + self._up.measure(low, high)).tolist())
        subjects = self._group.subjects
        found: dict[int, float | None] = {}
        for lane, members in subjects.members.items():
            unavailability = unavailability_of(int(subjects.needed[lane]), [next(shares) for _ in members])
            # However near it comes, it is 100% only if no member's outage could have mattered.
            best = math.nextafter(1, 0) if unavailability else 1.0
            found[lane] = None if math.isnan(unavailability) else min(max(1 - unavailability, 0.0), best)
        return found

    def shared_risks(self) -> dict[int, list[SharedRisk] | None]:
        # Work that was planned on both members is no surprise.
        planned = self._of(self._group.counted_time.excluded, self._members)
        down = self._down - planned
        watched = (self._up - planned) | down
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
