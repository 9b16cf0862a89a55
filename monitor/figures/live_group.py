"""The running figures of one group of connections and services.

Each subject's past is *settled* up to its checkpoint: it is kept as totals, and only the evidence after the
checkpoint is held and judged again. A second depends on evidence at most one *guard* later, so new evidence
cannot touch the settled part unless it lies within a guard of the checkpoint, or before it. Then the
subject is *stale* until it is computed again from the ledger.

Totals are kept for today's windows and for tomorrow's, so the figures are right the moment midnight passes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from monitor.accounting.calendar import Calendar
from monitor.accounting.counting import CountedTime
from monitor.accounting.exclusions import Exclusions
from monitor.accounting.objective_limits import ObjectiveLimits
from monitor.accounting.periods import by_zone, month_of, year_to
from monitor.accounting.state import Now, state_now
from monitor.accounting.subjects import Subjects
from monitor.accounting.timeline import Carry, Timeline, judge
from monitor.accounting.totals import Totals
from monitor.accounting.verdicts import Terms, Verdicts
from monitor.config.connection import Service
from monitor.config.model import Config
from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.figures.checkpoints import choose_checkpoints, guards
from monitor.parsing.zones import local
from monitor.spans.sets import FOREVER, Flags, Floats, Ints, keys_of, lane_of, second_of

# The rows of the window tables: today's month and year, then tomorrow's.
_MONTH, _YEAR, _TOMORROW, _WINDOWS = 0, 1, 2, 4


@dataclass(frozen=True, slots=True, eq=False)
class GroupFigures:
    """A group's figures at one moment, by subject."""

    subjects: Subjects
    terms: Terms
    objective_limits: ObjectiveLimits
    month: Totals
    year: Totals
    now: Now
    # The newest time that a record spoke for, or 0.
    last_heard: Ints
    excluded: Flags
    outage_start: Ints
    verdicts: Verdicts
    missed: dict[str, Floats]


class LiveGroup:
    def __init__(self, config: Config, connections: Sequence[str], services: Sequence[Service], floor: int) -> None:
        """Nothing is known of the seconds before `floor`. Call `enrol` before anything else."""
        self.catalog = Catalog(connections)
        self._config, self._services, self._floor = config, services, floor
        self._tail = Evidence()
        self._carry = Carry.nothing(Subjects(config, Catalog()))
        self._settled = Totals.nothing(_WINDOWS, 0)
        self._starts = self._ends = self._included = np.zeros((_WINDOWS, 0), dtype=np.int64)
        # FOREVER, or the caught-up time that was in force when the subject was settled beyond its horizon.
        self._settled_under = np.zeros(0, dtype=np.int64)
        self._guard = self._heard = self._as_of = np.zeros(0, dtype=np.int64)
        self._stale = np.zeros(0, dtype=bool)

    def enrol(self, calendar: Calendar, present: int) -> None:
        """Takes in the connections and streams that are new in the catalog."""
        known = len(self._stale)
        subjects = self.subjects = Subjects(self._config, self.catalog, self._services)
        self._terms, self._objective_limits, self._exclusions = (
            Terms(subjects),
            ObjectiveLimits(subjects),
            Exclusions(subjects, calendar),
        )

        def grown(old: Ints | Flags, size: int = len(subjects)) -> Ints:
            return np.pad(old, [*[(0, 0)] * (old.ndim - 1), (0, size - old.shape[-1])])

        *by_subject, by_stream = self._carry
        self._carry = Carry(*map(grown, by_subject), grown(by_stream, len(subjects.streams)))  # type: ignore[arg-type, call-arg]
        self._settled = Totals(grown(self._settled.values))
        self._starts, self._ends, self._included = map(grown, (self._starts, self._ends, self._included))
        self._settled_under, self._guard, self._heard = map(grown, (self._settled_under, self._guard, self._heard))
        self._as_of, self._stale = grown(self._as_of), grown(self._stale) == 1
        if known < len(subjects):
            self.forget(subjects.lanes >= known, present)
        self._widen_guards(self._tail)

    def forget(self, chosen: Flags, present: int) -> None:
        """Starts these families again, for their whole evidence to be absorbed."""
        subjects = self.subjects
        streams = chosen[subjects.owner]
        self._tail = self._tail.on(~streams)
        for now, blank in zip(self._carry[:-1], Carry.nothing(subjects, self._floor), strict=False):
            now[chosen] = blank[chosen]
        self._carry.stream_down[streams] = False
        self._settled_under[chosen], self._stale[chosen], self._as_of[chosen] = FOREVER, False, present

        bounds = by_zone(subjects.zones, lambda zone: _windows(present, zone))[:, chosen]
        starts, ends, lanes = bounds[0::2], bounds[1::2], subjects.lanes[chosen]
        self._starts[:, chosen], self._ends[:, chosen] = starts, ends
        self._included[:, chosen] = self._exclusions.included(lanes, starts, ends)
        before = np.clip(self._floor, starts, ends)
        self._settled.values[:, :, chosen] = Totals.nothing(_WINDOWS, len(lanes)).values
        if (before > starts).any():
            self._settled.unknown[:, chosen] = self._exclusions.included(lanes, starts, before)
            self._settled.excluded[:, chosen] = before - starts - self._settled.unknown[:, chosen]

    def use_calendar(self, calendar: Calendar) -> None:
        before, self._exclusions = self._exclusions, Exclusions(self.subjects, calendar)
        for lane, (old, new) in enumerate(zip(before.rules, self._exclusions.rules, strict=True)):
            self._stale[lane] |= {rule.key for rule in old} != {rule.key for rule in new}

    def absorb(self, evidence: Evidence) -> None:
        owner, carry = self.subjects.owner, self._carry
        self._widen_guards(evidence)
        safe_from = np.where(carry.kept > 0, carry.checkpoint + self._guard, 0)[owner]
        for keys in evidence.positions():
            self._stale[owner[lane_of(keys[second_of(keys) < safe_from[lane_of(keys)]])]] = True
        for keys in (evidence.seen.ends, evidence.changes.keys):
            np.maximum.at(self._heard, owner[lane_of(keys)], second_of(keys))
        for members, services in self.subjects.tiers:
            np.maximum.at(self._heard, services, self._heard[members])
        self._tail = Evidence.union([self._tail, evidence])

    def _widen_guards(self, evidence: Evidence) -> None:
        needed = guards(self.subjects, evidence)
        self._guard = np.maximum(self._guard, needed)
        # What was settled a guard ago may depend on evidence that a narrower guard let pass.
        self._stale |= (self._carry.kept > 0) & (self._carry.checkpoint - self._carry.kept < self._guard)

    def stale(self, present: int, caught_up: int) -> Flags:
        """The families whose figures are wrong until they are computed again."""
        within = self._carry.checkpoint + self._guard <= caught_up - self.subjects.stale_after
        misjudged = (self._carry.kept > 0) & (within != (self._settled_under == FOREVER))
        # The clock has run past the windows, or has been set back.
        expired = (present >= self._ends[_TOMORROW + _YEAR]) | (present < self._as_of)
        return self._families(self._stale | misjudged | expired)

    def ageing(self, present: int) -> Flags:
        """The families that now rest on tomorrow's windows, and have a day to be computed again."""
        return self._families(present >= self._ends[_YEAR])

    def _families(self, chosen: Flags) -> Flags:
        return np.isin(self.subjects.family, self.subjects.family[chosen])

    def _count(self, present: int, caught_up: int) -> tuple[Timeline, CountedTime]:
        timeline = judge(self.subjects, self._tail, present, np.minimum(caught_up, self._settled_under), self._carry)
        return timeline, CountedTime(timeline, self._exclusions.between(self._carry.checkpoint, present + 1))

    def settle(self, present: int, caught_up: int) -> None:
        """Turns the older part of the evidence into totals."""
        subjects, carry = self.subjects, self._carry
        horizon = np.minimum(caught_up, self._settled_under) - subjects.stale_after
        checkpoint = choose_checkpoints(subjects, self._tail, present, horizon, self._guard)
        moving = (checkpoint > carry.checkpoint) & (checkpoint > self._guard)
        if not moving.any():
            return
        checkpoint, self._as_of[moving] = np.where(moving, checkpoint, carry.checkpoint), present
        timeline, counted_time = self._count(present, caught_up)
        starts, ends = np.maximum(self._starts, carry.checkpoint), np.minimum(self._ends, checkpoint)
        self._settled = self._settled.then(counted_time.totals(subjects.lanes, starts, ends, period_ends=self._ends))
        beyond = moving & (checkpoint + self._guard > horizon)
        self._settled_under = np.where(beyond, np.minimum(caught_up, self._settled_under), self._settled_under)

        kept = np.where(moving, checkpoint - self._guard, carry.kept)
        down = timeline.streams.down.contains(keys_of(subjects.streams, kept[subjects.owner]))
        down = np.where(moving[subjects.owner], down, carry.stream_down)
        self._carry = Carry(
            checkpoint, kept, timeline.alarms_count_until < kept, timeline.outages.open_at(checkpoint), down
        )
        self._tail = self._tail.since(kept[subjects.owner])

    def figures(self, present: int, caught_up: int) -> GroupFigures:
        subjects, lanes = self.subjects, self.subjects.lanes
        timeline, counted_time = self._count(present, caught_up)
        rows = np.where(present >= self._ends[_YEAR], _TOMORROW, 0) + np.array([[_MONTH], [_YEAR]])
        starts = np.maximum(self._starts[rows, lanes], self._carry.checkpoint)
        totals = self._settled[rows, lanes].then(counted_time.totals(lanes, starts, self._ends[rows, lanes]))

        judged = np.where(self._terms.yearly, _YEAR, _MONTH)
        included = self._included[rows[judged, lanes], lanes]
        trimmed = np.maximum(self._starts[rows[judged, lanes], lanes], subjects.since) < self._floor
        return GroupFigures(
            subjects,
            self._terms,
            self._objective_limits,
            totals[_MONTH],
            totals[_YEAR],
            state_now(timeline),
            np.minimum(self._heard, present),
            counted_time.excluded.contains(keys_of(lanes, present)),
            timeline.outages.open_at(present + 1),
            self._terms.judge(totals[judged, lanes], included, np.ones(len(subjects), dtype=bool), trimmed),
            self._objective_limits.missed(totals[_MONTH], totals[_YEAR]),
        )


def _windows(present: int, zone: str) -> list[int]:
    today = local(present, zone).date()
    days = (today, today + timedelta(days=1))
    return [edge for day in days for window in (month_of, year_to) for edge in window(day, zone)]
