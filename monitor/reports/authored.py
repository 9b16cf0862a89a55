"""What people wrote on windows, withdrawals and notes, and whose circuits each of those covers."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import NamedTuple

from monitor.config.connection import CUSTOMER, Subject
from monitor.config.maintenance import Window
from monitor.config.model import Config
from monitor.config.withdrawal import Withdrawal
from monitor.ledger import maintenance, notes, withdrawals
from monitor.ledger.entries import EntryReader
from monitor.ledger.notes import StoredNote
from monitor.parsing.printing import printable
from monitor.parsing.zones import instant
from monitor.reports.document.words import some
from monitor.spans.sets import FOREVER

Labels = Mapping[str, str]
# Its entries name the windows that came from carriers' notices.
_NOTICE = "maintenance notice"
_CUSTOMERS_NAMED = 20


class Covered(NamedTuple):
    """The labels that an entry's connections and services had in its time, and the customers among them."""

    labels: list[Labels]
    customers: set[str]


class _Labelled(NamedTuple):
    start: int
    end: int
    labels: Labels


class Owners:
    """Finds what an entry covers. `config` must hold the earlier terms too."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._services = {service.id: service for service in config.services}

    def subject(self, name: str) -> Subject:
        return self._services.get(name) or self._config.settings_of(name)

    def of_window(self, window: Window) -> Covered:
        start, end = next(window.occurrences(self._config.timezone, 0, FOREVER), (0, 0))
        found = list(self._named(window.connections))
        if window.labels:
            alike = min((self._by_label.get(pair, []) for pair in window.labels.items()), key=len)
            found += [each for each in alike if window.labels.items() <= each.labels.items()]
        elif not window.connections:
            found = self._everything
        return self._covered(_during(found, start, FOREVER if window.repeat else end), window.connections)

    def of_withdrawal(self, withdrawal: Withdrawal) -> Covered:
        """A service lists the withdrawals of its members, so it is covered too."""
        names = {getattr(self.subject(name), "id", name) for name in withdrawal.connections}
        for service, members in self._services_in_order:
            if not names.isdisjoint(members):
                names.add(service)
        return self._covered(_during(self._named(names), *withdrawal.span(self._config.timezone)), names)

    def of_note(self, outages: Mapping[str, int]) -> Covered:
        zone = self._config.timezone
        return self._covered([self.subject(name).terms_at(at, zone).labels for name, at in outages.items()], outages)

    def _covered(self, labels: list[Labels], names: Iterable[str]) -> Covered:
        customers = {each[CUSTOMER] for each in labels if each.get(CUSTOMER)}
        if customers and not (defaults := self._config.defaults).labels.get(CUSTOMER):
            # It may be another customer's, whose row was removed before the ledger remembered rows.
            customers |= {f"whoever has {name}" for name in names if self.subject(name) is defaults}
        return Covered(labels, customers)

    def _named(self, names: Iterable[str]) -> Iterator[_Labelled]:
        return self._in_service(map(self.subject, names))

    def _in_service(self, subjects: Iterable[Subject]) -> Iterator[_Labelled]:
        zone = self._config.timezone
        for subject in subjects:
            since = instant(subject.since, zone) if subject.since else 0
            until = instant(subject.until, zone) if subject.until else FOREVER
            for start, end, terms in subject.stretches(zone):
                yield _Labelled(max(start, since), min(end, until), terms.labels)

    @cached_property
    def _services_in_order(self) -> list[tuple[str, tuple[str, ...]]]:
        return [(service.id, service.members) for service in self._config.services_in_order()]

    @cached_property
    def _everything(self) -> list[_Labelled]:
        config = self._config
        every = self._in_service((config.defaults, *config.connections, *config.services))
        return list({(each.start, each.end, *each.labels.items()): each for each in every}.values())

    @cached_property
    def _by_label(self) -> dict[tuple[str, str], list[_Labelled]]:
        found = defaultdict(list)
        for each in self._everything:
            for pair in each.labels.items():
                found[pair].append(each)
        return found


def _during(found: Iterable[_Labelled], start: int, end: int) -> list[Labels]:
    return [each.labels for each in found if max(each.start, start) < min(each.end, end)]


def who_reads(covered: Covered, what: str, *, shared: bool) -> Iterator[str]:
    """For the author of an entry that covers several customers. `what` is its text, such as `the reason`."""
    if len(covered.customers) > 1:
        customers = f"{len(covered.customers):,} customers ({some(sorted(covered.customers), _CUSTOMERS_NAMED)})"
        if shared:
            yield f"{customers} will read {what}, and so will any that it comes to cover"
        else:
            yield f"it covers {customers}, so only the staff read {what}. Choose `shared` to let them all read it"


def who_reads_configured(config: Config) -> Iterator[str]:
    """For `check`: who reads each configured reason that covers several customers. The shared ones come first."""
    owners = Owners(config)
    windows = [each for each in config.maintenance if each.reason and each.excludes and not each.internal]
    entries: list[Window | Withdrawal] = [*windows, *config.withdrawn]
    for entry in sorted(entries, key=lambda entry: not entry.shared):
        covered = owners.of_window(entry) if isinstance(entry, Window) else owners.of_withdrawal(entry)
        for readers in who_reads(covered, "the reason", shared=entry.shared):
            yield f"{printable(entry.reason, 60)}: {readers}"


class Readers(NamedTuple):
    """Who may read a text, by all the entries that have it."""

    # None stands for a reader of circuits that have no customer.
    customers: set[str | None]
    # For each entry that covers no customer: the labels of what it covers.
    ownerless: list[list[Labels]]


def _continues(note: StoredNote, first: StoredNote | None) -> bool:
    """A note on an incident is stored again for circuits that failed twice in it. It was written for them all."""
    if first is None or (note.added_by, note.shared) != (first.added_by, first.shared):
        return False
    return note.added_at - first.added_at <= 1 and note.outages.keys() < first.outages.keys()


class Authored:
    """The texts of the entries in force. Internal ones and carriers' notices are not among them.

    A text is looked up by its words, so a report that was stored long ago is judged like one made today.
    """

    def __init__(self, entries: EntryReader, config: Config) -> None:
        self.owners = owners = Owners(config)
        # The numbers of the stored windows that carriers announced.
        self.announced = {each.definition["window"] for each in entries.all(_NOTICE)} - {None}
        self._written: dict[str, list[tuple[Callable[[], Covered], bool]]] = defaultdict(list)
        self._readers: dict[str, Readers] = {}
        for window in (*config.maintenance, *maintenance.in_force(entries)):
            if window.excludes and not window.internal and getattr(window, "id", None) not in self.announced:
                self._written[window.reason].append((partial(owners.of_window, window), window.shared))
        for withdrawal in (*config.withdrawn, *withdrawals.in_force(entries)):
            self._written[withdrawal.reason].append((partial(owners.of_withdrawal, withdrawal), withdrawal.shared))
        first: dict[tuple[str, str], StoredNote] = {}
        for note in notes.in_force(entries):
            if not note.internal and not _continues(note, first.get((note.cause, note.text))):
                first[note.cause, note.text] = note
                for text in (note.cause, note.text):
                    self._written[text].append((partial(owners.of_note, note.outages), note.shared))

    def readers(self, text: str) -> Readers:
        if text not in self._readers:
            found = self._readers[text] = Readers(set(), [])
            for covered, shared in self._written.get(text, ()):
                labels, customers = covered()
                if shared:
                    found.customers.update(customers, [None])
                elif len(customers) == 1:
                    found.customers.update(customers)
                elif labels and not customers:
                    found.ownerless.append(labels)
        return self._readers[text]
