"""Evidence that does not count: what was withdrawn or replaced, and the alarms that are ignored."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from monitor.config.withdrawal import Withdrawal
from monitor.criteria.deaf import Deafness
from monitor.criteria.evidence import Evidence
from monitor.criteria.holding import Held, held
from monitor.criteria.status_changes import StatusChanges
from monitor.criteria.streams import Catalog
from monitor.spans.sets import FOREVER, Flags, Ints, Spans, distinct, lane_of


class Replacement(NamedTuple):
    """The records that came with one withdrawal, on a group's own lanes. `number` is its place among them all."""

    number: int
    evidence: Evidence


def replacements_in(catalog: Catalog, withdrawals: Sequence[Withdrawal]) -> list[Replacement]:
    """Gives a lane to each stream that only a replacement speaks for."""
    found = []
    for number, withdrawal in enumerate(withdrawals):
        # Only a withdrawal from the ledger can carry records.
        unpack = getattr(withdrawal, "replacement", None)
        if unpack and catalog.connection_numbers.keys() & withdrawal.connections and (records := unpack()):
            theirs, evidence = records
            lanes = np.full(len(theirs), -1)
            for lane in _lanes_of(evidence).tolist():
                if (name := theirs.name(lane))[0] in catalog.connection_numbers:
                    lanes[lane] = catalog.lane(*name)
            found.append(Replacement(number, evidence.on(lanes >= 0).moved(lanes)))
    return found


def _lanes_of(evidence: Evidence) -> Ints:
    return distinct(lane_of(np.concatenate(list(evidence.positions()))))


class Withdrawals:
    """On the streams' lanes."""

    def __init__(
        self,
        catalog: Catalog,
        withdrawals: Sequence[Withdrawal],
        replacements: Sequence[Replacement],
        zone: str,
        hold: Ints,
        lapses: Flags,
        ignored: Flags,
    ) -> None:
        self._all, self._numbers = withdrawals, _numbers_by_connection(catalog, withdrawals)
        ranges = list(_ranges(catalog, withdrawals, self._numbers, zone))
        always = Spans.between(np.flatnonzero(ignored), 0, FOREVER)
        # Where nothing that was recorded counts.
        self.spans = Spans.listed(each.span for each in ranges) | always
        # Where a stream has replacement records. Elsewhere in `spans`, it says nothing at all.
        self._replaced = Spans.empty()
        self._records = Evidence()
        # What replacement reports say. They hold only within their withdrawal's range.
        self.held, self.held_bad = Spans.empty(), Spans.empty()
        # Deaf time has no bearing on them.
        never_deaf = Deafness(catalog, ())
        for number, evidence in replacements:
            later = Spans.listed(each.span for each in ranges if each.number > number) | always
            own = Spans.listed(each.span for each in ranges if each.number == number) - later
            remaining = evidence.without(later)
            self._add(remaining, own, held(remaining.changes, hold, lapses, never_deaf, np.zeros_like(hold), FOREVER))
        self.silenced = self.spans - self._replaced

    def _add(self, evidence: Evidence, own: Spans, reports: Held) -> None:
        self._replaced |= own & Spans.between(_lanes_of(evidence), 0, FOREVER)
        self.held |= reports.spoken & own
        self.held_bad |= reports.bad & own
        self._records = Evidence.union([self._records, replace(evidence, changes=StatusChanges.empty())])

    def remaining(self, recorded: Evidence) -> Evidence:
        return recorded.without(self.spans)

    def in_force(self, recorded: Evidence) -> Evidence:
        """What remains of it, and the replacements."""
        remaining = self.remaining(recorded)
        return Evidence.union([remaining, self._records]) if len(self._records) else remaining

    def of(self, connection: str) -> list[Withdrawal]:
        return [self._all[number] for number in self._numbers.get(connection, ())]

    @property
    def connections(self) -> Collection[str]:
        """Those that have any."""
        return self._numbers.keys()


class _Range(NamedTuple):
    number: int
    # A lane, a start and an end.
    span: tuple[int, int, int]


def _numbers_by_connection(catalog: Catalog, withdrawals: Sequence[Withdrawal]) -> dict[str, list[int]]:
    numbers: dict[str, list[int]] = defaultdict(list)
    for number, withdrawal in enumerate(withdrawals):
        for name in catalog.connection_numbers.keys() & withdrawal.connections:
            numbers[name].append(number)
    return numbers


def _ranges(
    catalog: Catalog, withdrawals: Sequence[Withdrawal], by_connection: Mapping[str, list[int]], zone: str
) -> Iterator[_Range]:
    for lane in range(len(catalog) if by_connection else 0):
        connection, stream = catalog.name(lane)
        for number in by_connection.get(connection, ()):
            if withdrawals[number].covers(stream):
                yield _Range(number, (lane, *withdrawals[number].span(zone)))
