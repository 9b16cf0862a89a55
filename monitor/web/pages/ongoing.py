"""What is down now, as incidents: a row each on the wall."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple
from weakref import ref

import numpy as np

from monitor.accounting.outages import NO_OUTAGE
from monitor.config.connection import CUSTOMER
from monitor.errors import StoreError
from monitor.figures.live import LiveFigures
from monitor.incidents.acknowledgements import ACKNOWLEDGEMENT, Acknowledgement, Acknowledgements, grouped
from monitor.incidents.outages import names_of, network_log
from monitor.incidents.recalled import Recalled
from monitor.incidents.sharing import Shared
from monitor.ledger import notes
from monitor.ledger.notes import Notes, StoredNote
from monitor.ledger.store import Ledger
from monitor.reports.causes import cause_words
from monitor.spans.sets import Flags, Ints
from monitor.web.pages.lines import Line
from monitor.web.pages.overview import Overview, traits_of

# The records' own word for the cause is read from the ledger, and kept for this long.
_CAUSE_SECONDS = 60


class Budgets(NamedTuple):
    # The first to run out if they stay down, and when.
    running_out: list[tuple[Line, int]]
    # The first of those that have run out, and their number.
    spent: list[Line]
    spent_count: int


class Ongoing(NamedTuple):
    # The worst of its connections and services.
    lead: Line
    size: int
    start: int | None
    # The one connection that has taken its services down, if there is only one.
    origin: str | None
    shared: list[Shared]
    customers: list[str]
    cause: str
    ticket: str
    acknowledgement: Acknowledgement | None
    budgets: Budgets


_handling: Recalled[tuple[Acknowledgements, Notes]] = Recalled()


class OngoingIncidents:
    """Those that nobody has acknowledged come first, then the largest, then the worst."""

    def __init__(self, ledger: Ledger, live: LiveFigures, overview: Overview, chosen: Flags) -> None:
        self._ledger, self._live, self._overview = ledger, live, overview
        acknowledgements, self._notes = _handling.get(
            ledger,
            live,
            lambda snapshot: snapshot.entries.version(ACKNOWLEDGEMENT, notes.KIND),
            lambda snapshot: (Acknowledgements(snapshot.entries), Notes(notes.in_force(snapshot.entries))),
        ) or (Acknowledgements(), Notes(()))
        places = overview.ranked(chosen, "down")
        began = overview.outage_start[places]
        starts = np.where(began == NO_OUTAGE, overview.present, began).tolist()
        handled = [
            acknowledgements.of(names_of(*overview.subject(place)), start, None)
            for place, start in zip(places.tolist(), starts, strict=True)
        ]
        groups = sorted(grouped(starts, handled), key=lambda each: (bool(handled[each[0]]), -len(each), each[0]))
        self._groups = [(places[each], handled[each[0]]) for each in groups]
        self.sizes = list(map(len, groups))

    def __iter__(self) -> Iterator[Ongoing]:
        return (self._described(*group) for group in self._groups)

    def _described(self, places: Ints, acknowledgement: Acknowledgement | None) -> Ongoing:
        overview = self._overview
        subjects = [overview.subject(place)[1] for place in places.tolist()]
        connections = [each for each, place in zip(subjects, places, strict=True) if not overview.is_service[place]]
        customers = Counter(each.labels.get(CUSTOMER) for each in subjects)
        written = self._notes_on(int(places[0]))
        cause = next((note.cause for note in reversed(written) if note.cause), "")
        worst = next((place for place in places.tolist() if not overview.is_service[place]), None)
        if not cause and len(places) > 1 and worst is not None:
            cause = self._recorded_cause(worst)
        began = overview.outage_start[places]
        return Ongoing(
            lead=overview.line(places[0]),
            size=len(places),
            start=min(began[began != NO_OUTAGE].tolist(), default=None),
            origin=overview.subject(worst)[0] if worst is not None and len(connections) == 1 else None,
            shared=traits_of(self._live).shared_by(connections) if len(connections) > 1 else [],
            customers=[name for name, _ in customers.most_common() if name],
            cause=cause,
            ticket=next((note.ticket for note in reversed(written) if note.ticket), ""),
            acknowledgement=acknowledgement,
            budgets=budgets_of(overview, places, most=2),
        )

    def _notes_on(self, place: int) -> list[StoredNote]:
        start = int(self._overview.outage_start[place])
        found = [] if start == NO_OUTAGE else self._notes.during(names_of(*self._overview.subject(place)), start, None)
        return [note for _, note in found]

    def _recorded_cause(self, place: int) -> str:
        name, start = self._overview.subject(place)[0], int(self._overview.outage_start[place])
        if self._live.store_problem is None and start != NO_OUTAGE:
            with suppress(StoreError):
                return _cause(self._ledger, ref(self._live), name, start, self._overview.present // _CAUSE_SECONDS)
        return ""


@lru_cache(maxsize=64)
def _cause(ledger: Ledger, live: "ref[LiveFigures]", name: str, start: int, _: int) -> str:
    """The reference is weak, so that this cache keeps no figures alive after a reload."""
    figures = live()
    outages = network_log(ledger, figures.config, start, start + 1, int(time.time()), [name]).outages if figures else []
    return "".join(cause_words(outage.entry) for outage in outages)


def budgets_of(overview: Overview, places: Ints, most: int) -> Budgets:
    """Of subjects that are down."""
    remaining = overview.remaining[places]
    spent, left = places[remaining < 0], places[remaining >= 0]
    moments = ((overview.runs_out(place), place) for place in left.tolist())
    first = sorted((moment, place) for moment, place in moments if moment is not None)[:most]
    return Budgets(
        [(overview.line(place), moment) for moment, place in first], list(map(overview.line, spent[:most])), len(spent)
    )
