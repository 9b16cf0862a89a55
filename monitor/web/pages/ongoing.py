"""What is down now, as incidents: a row each on the wall."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from monitor.accounting.outages import NO_OUTAGE
from monitor.accounting.subjects import Role
from monitor.config.connection import CUSTOMER
from monitor.exporter.census import Census
from monitor.figures.history import notes_in
from monitor.figures.live import LiveFigures
from monitor.incidents.acknowledgements import ACKNOWLEDGEMENT, Acknowledgement, Acknowledgements
from monitor.incidents.directory import Directory
from monitor.incidents.grouping import grouped
from monitor.incidents.model import Incident, Kind, Member
from monitor.incidents.outages import names_of
from monitor.incidents.recalled import Recalled
from monitor.incidents.sharing import Shared, traits_of
from monitor.incidents.summary import by_frequency
from monitor.ledger import notes
from monitor.ledger.notes import Notes
from monitor.ledger.store import Ledger
from monitor.spans.sets import Flags, Ints
from monitor.web.pages.lines import Line
from monitor.web.pages.overview import Overview


class Budgets(NamedTuple):
    # The first to run out if they stay down, and when.
    running_out: list[tuple[Line, int]]
    # The first of those that have run out, and their number.
    spent: list[Line]
    spent_count: int


class Ongoing(NamedTuple):
    id: str
    # The worst of its connections and services.
    lead: Line
    size: int
    has_second_line: bool
    start: int
    # The one connection that has taken its services down, if there is only one.
    origin: str | None
    shared: list[Shared]
    customers: list[str]
    cause: str
    ticket: str
    acknowledgement: Acknowledgement | None
    budgets: Budgets


class _Row(NamedTuple):
    incident: Incident
    # Those of its members that are down and chosen, worst first.
    places: Ints
    # Each member's ids, the former ones too.
    names: list[tuple[str, ...]]
    acknowledgement: Acknowledgement | None

    @property
    def has_second_line(self) -> bool:
        return len(self.places) > 1 or bool(self.incident.ticket and not self.acknowledgement)


_handling: Recalled[tuple[Acknowledgements, Notes]] = Recalled()


class OngoingIncidents:
    """Those that nobody has acknowledged come first, then the largest, then the worst."""

    def __init__(
        self, ledger: Ledger, live: LiveFigures, overview: Overview, chosen: Flags, known: Mapping[str, Incident]
    ) -> None:
        self._live, self._overview, self._directory = live, overview, Directory(Census(overview.network))
        acknowledgements, self._notes = _handling.get(
            ledger,
            live,
            lambda snapshot: snapshot.entries.version(ACKNOWLEDGEMENT, notes.KIND),
            lambda snapshot: (Acknowledgements(snapshot.entries), Notes(notes_in(snapshot, live.config))),
        ) or (Acknowledgements(), Notes(()))
        self._rows = []
        for incident, places in _by_incident(overview, overview.ranked(chosen, "down"), known):
            members = incident.members
            names = [
                names_of(each.name, own) for each, own in zip(members, self._directory.terms(members), strict=True)
            ]
            given = (acknowledgements.of(own, each.start, each.end) for each, own in zip(members, names, strict=True))
            self._rows.append(_Row(incident, places, names, min(filter(None, given), default=None)))
        self._rows.sort(key=lambda row: (bool(row.acknowledgement), -len(row.places)))
        self.sizes = [len(row.places) for row in self._rows]
        self.heights = [1 + row.has_second_line for row in self._rows]

    def __iter__(self) -> Iterator[Ongoing]:
        return map(self._described, self._rows)

    def _described(self, row: _Row) -> Ongoing:
        overview, (incident, places, names, acknowledgement) = self._overview, row
        connections = [each for each in incident.members if each.role == Role.CONNECTION]
        down = places[~overview.is_service[places]]
        written = {
            note.id: note
            for each, own in zip(incident.members, names, strict=True)
            for _, note in self._notes.during(own, each.start, each.end)
        }
        latest_first = [written[number] for number in sorted(written, reverse=True)]
        causes = [note.cause for note in latest_first] + by_frequency(each.cause for each in connections)
        return Ongoing(
            id=incident.id,
            lead=overview.line(places[0]),
            size=len(places),
            has_second_line=row.has_second_line,
            start=min(each.start for each in incident.open),
            origin=overview.subject(down[0])[0] if len(down) == 1 else None,
            shared=traits_of(self._live).shared_by(self._directory.terms(connections)) if len(down) > 1 else [],
            customers=by_frequency(overview.subject(place)[1].labels.get(CUSTOMER) for place in places.tolist()),
            cause=next(filter(None, causes), ""),
            ticket=next(filter(None, (note.ticket for note in latest_first)), ""),
            acknowledgement=acknowledgement,
            budgets=budgets_of(overview, places, most=2),
        )


def _by_incident(overview: Overview, down: Ints, known: Mapping[str, Incident]) -> list[tuple[Incident, Ints]]:
    """What the tracker has yet to store, as while the ledger is away, is grouped as it will be."""
    roles = (Role.SERVICE if each else Role.CONNECTION for each in overview.is_service[down].tolist())
    keys = [(role, overview.subject(place)[0]) for role, place in zip(roles, down.tolist(), strict=True)]
    ids = {member.key: name for name, each in known.items() if each.kind == Kind.OUTAGE for member in each.open}
    starts = np.where(overview.outage_start[down] == NO_OUTAGE, overview.present, overview.outage_start[down])
    new = [Member(*key, start) for key, start in zip(keys, starts.tolist(), strict=True) if key not in ids]
    new_ids, changed = grouped(known, new, overview.present)
    ids.update(zip((each.key for each in new), new_ids, strict=True))
    places = defaultdict(list)
    for number, key in enumerate(keys):
        places[ids[key]].append(number)
    return [(changed.get(name) or known[name], down[own]) for name, own in places.items()]


def budgets_of(overview: Overview, places: Ints, most: int) -> Budgets:
    """Of subjects that are down."""
    remaining = overview.remaining[places]
    spent, left = places[remaining < 0], places[remaining >= 0]
    moments = ((overview.runs_out(place), place) for place in left.tolist())
    first = sorted((moment, place) for moment, place in moments if moment is not None)[:most]
    return Budgets(
        [(overview.line(place), moment) for moment, place in first], list(map(overview.line, spent[:most])), len(spent)
    )
