"""The configuration in force: what is written, and what the ledger remembers of the time before each edit.

Every figure is computed under it. What reads or collects records uses the written one.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from pydantic import InstanceOf

from monitor.config.connection import Connection, Service, Subject
from monitor.config.model import Config
from monitor.config.sharing import no_collections
from monitor.config.sla import Sla
from monitor.criteria.streams import Catalog
from monitor.edits import stored
from monitor.edits.dating import dated, ended, unlisted, with_members_renamed
from monitor.edits.meeting import last_met, meet
from monitor.edits.rows import earlier_terms, ids_of, removed_rows
from monitor.edits.steps import MEMBERS, is_service
from monitor.edits.stored import CORRECTION, DEFAULTS, EDIT, EarlierTerm, Remembered
from monitor.edits.windows import kept_windows
from monitor.edits.words import ADVICE, described
from monitor.ledger import probed
from monitor.ledger.snapshot import Snapshot
from monitor.ledger.store import Ledger

log = logging.getLogger(__name__)

_REMEMBERED_KEYS = ("defaults", "connections", "services", "slas", "maintenance")
_Subject = TypeVar("_Subject", bound=Subject)


@dataclass(frozen=True, eq=False)
class Basis:
    """What a configuration in force was worked out from."""

    written: Config
    past: Sequence[Remembered]
    versions: Hashable
    catalog: Catalog
    # How many connections the catalog had, and the removed rows that were not among them.
    recorded: int
    unrecorded: set[str]


class InForce(Config):
    basis: InstanceOf[Basis]

    def lists(self, name: str) -> bool:
        """A removed row is among `connections`, and is not listed."""
        return name in self.basis.written.by_id

    def judges_like(self, other: "InForce") -> bool:
        """Whether the two, from one written configuration, give the same figures."""
        return self is other or all(getattr(self, key) == getattr(other, key) for key in _REMEMBERED_KEYS)

    def holds_for(self, snapshot: Snapshot, versions: Hashable) -> bool:
        basis = self.basis
        if basis.catalog is not snapshot.catalog or basis.versions != versions:
            return False
        newcomers = basis.catalog.connections[basis.recorded :] if basis.unrecorded else ()
        return basis.unrecorded.isdisjoint(map(self.present_id, newcomers))


# The latest, which nearly every call asks for again. So one process also agrees with itself on when "now" was.
_latest: list[InForce] = []
_by_snapshot: WeakKeyDictionary[Snapshot, InForce] = WeakKeyDictionary()


def in_force(snapshot: Snapshot, config: Config, *, quietly: bool = False) -> InForce:
    """`config` is the written one, or one that this gave. An edit that the ledger has not met is taken as made now.

    It is the same object for as long as nothing that it rests on has changed.
    """
    written = config.basis.written if isinstance(config, InForce) else config
    found = _by_snapshot.get(snapshot)
    if found is None or found.basis.written is not written:
        found = _by_snapshot[snapshot] = _in_force(snapshot, written, [config, *_latest], quietly)
    return found


def _in_force(snapshot: Snapshot, written: Config, earlier: list[Config], quietly: bool) -> InForce:
    entries, summary = snapshot.entries, stored.summary_in(snapshot.entries)
    corrections = [each.id for each in entries.in_force(CORRECTION)]
    versions = (summary and summary.digest, entries.version(EDIT, probed.KIND), *corrections)
    for known in earlier:
        if isinstance(known, InForce) and known.basis.written is written and known.holds_for(snapshot, versions):
            return known

    config, past, slas = probed.with_probed(written, entries), stored.edits_in(entries), summary.slas if summary else {}
    if (summary is None or summary.digest != stored.digest_of(config)) and (old := last_met(entries)):
        new, edit = meet(old, config, past, int(time.time()))
        past, slas = [*past, Remembered(edit)], new.slas
        if not quietly and (lines := described(past[-1:], config)):
            log.warning("edits of the configuration are taken as made now: %s. %s", "; ".join(lines), ADVICE)
    basis = Basis(written, past, versions, snapshot.catalog, len(snapshot.catalog.connections), set())
    with no_collections():
        changes = _Remembering(config, past, basis).changes(slas) if any(edit for edit, _ in past) else {}
    _latest[:] = [found := config.replacing(InForce, basis=basis, **changes)]
    return found


def in_force_now(ledger: Ledger, config: Config) -> InForce:
    """For those who need no snapshot of their own."""
    with ledger.snapshot() as snapshot:
        return in_force(snapshot, config)


class _Remembering:
    def __init__(self, config: Config, past: Sequence[Remembered], basis: Basis) -> None:
        self._written, self._past, self._basis, self._zone = config, past, basis, config.timezone
        # By id: when each row that is still needed was removed.
        self._removed_at: dict[str, int] = {}
        removed = list(self._removed())
        connections = tuple(each for each in removed if isinstance(each, Connection))
        services = tuple(each for each in removed if isinstance(each, Service))
        self._config = config
        if removed:
            self._config = config.replacing(
                Config, connections=config.connections + connections, services=config.services + services
            )
        self._earlier: dict[str, list[EarlierTerm]] = defaultdict(list)
        for each in earlier_terms(past, self._config):
            self._earlier[self._config.present_id(each.name)].append(each)

    def _removed(self) -> Iterator[Connection | Service]:
        """Those that have not come back under any id."""
        listed, taken = self._written.by_any_id, set(self._written.service_ids)
        for name, (row, at) in reversed(removed_rows(self._past, self._written).items()):
            if name not in listed and name not in taken:
                free = [each for each in ids_of(row) if each not in listed and each not in taken]
                taken.update(free)
                self._removed_at[name] = at
                yield Service(**row) if is_service(row) else Connection(**row | {"formerly": free[1:]})

    def changes(self, slas: dict[str, dict[str, Any]]) -> dict[str, Any]:
        """The keys of the configuration that differ from the written ones."""
        config = self._config
        self._defaults = self._dated(config.defaults, DEFAULTS)
        if self._removed_at:
            recorded = self._basis.catalog.connections[: self._basis.recorded]
            self._basis.unrecorded.update(self._removed_at.keys() & config.by_id.keys())
            self._basis.unrecorded.difference_update(map(config.present_id, recorded))
        connections = [self._connection(each) for each in config.connections]
        services = self._services()
        keys = {key: getattr(self._defaults, key) for key in self._defaults.model_fields_set}
        lost = _members(services) - config.by_id.keys()
        # A former member whose removal was corrected is unlisted, and was a member all the same.
        connections += [Connection.model_construct(id=name, **keys) for name in sorted(lost)]

        subjects = (self._defaults, *connections, *services)
        used = {terms.sla for each in subjects for terms in (each, *each.changes) if terms.sla}
        return {
            "defaults": self._defaults,
            "connections": tuple(connections),
            "services": tuple(services),
            "slas": config.slas | {name: Sla(**slas[name]) for name in sorted(used - config.slas.keys())},
            "maintenance": (*config.maintenance, *kept_windows(self._past, config, config.maintenance)),
        }

    def _dated(self, subject: _Subject, name: str) -> _Subject:
        return dated(subject, self._earlier[name], self._zone) if name in self._earlier else subject

    def _connection(self, connection: Connection) -> Connection:
        connection = self._dated(connection, connection.id)
        if (at := self._removed_at.get(connection.id)) is None:
            return connection
        # Unlisted, it would have no figures; and the silence of a circuit that is gone says nothing.
        if connection.id in self._basis.unrecorded or not self._written.max_connections or connection.silent_streams:
            return ended(connection, at, self._zone)
        return unlisted(connection, at, self._defaults, self._zone)

    def _services(self) -> list[Service]:
        services = {each.id: self._service(each) for each in self._config.services}
        # A former member whose removal was corrected has no terms of its own, and was a member all the same.
        ever = {row["id"]: (row, edit.at) for edit, _ in self._past for row in edit.removed if is_service(row)}
        while lost := (_members(services.values()) - self._config.by_id.keys()) & ever.keys():
            for name in sorted(lost):
                row, self._removed_at[name] = ever[name]
                lineup = Service(**row).terms_at(self._removed_at[name], self._zone)
                services[name] = self._service(Service(id=name, at_least=lineup.needed, of=lineup.listed))
        while cycle := _cycle(services.values()):
            log.warning("%s have been members of each other, so their earlier members are left out", ", ".join(cycle))
            for name in cycle:
                self._earlier[name] = [each for each in self._earlier[name] if each.term != MEMBERS]
                del services[name]
            services |= {each.id: self._service(each) for each in self._written.services if each.id in cycle}
        return list(services.values())

    def _service(self, service: Service) -> Service:
        if (at := self._removed_at.get(service.id)) is None and service.id not in self._earlier:
            return service
        service = with_members_renamed(self._dated(service, service.id), self._config.present_id)
        return service if at is None else ended(service, at, self._zone)


def _members(services: Collection[Service]) -> set[str]:
    """Those that are not among the services."""
    return {name for each in services for name in each.members} - {each.id for each in services}


def _cycle(services: Collection[Service]) -> list[str]:
    try:
        TopologicalSorter({each.id: each.members for each in services}).prepare()
    except CycleError as error:
        return error.args[1][1:]
    return []
