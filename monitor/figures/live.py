"""The running figures of the whole network, following the ledger."""

import logging
import math
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from monitor.accounting.calendar import Calendar
from monitor.accounting.groups import GROUP_CONNECTIONS
from monitor.accounting.timeline import KEEPING_UP
from monitor.config.model import Config
from monitor.criteria.evidence import Evidence
from monitor.errors import StoreError
from monitor.figures.history import groups_of
from monitor.figures.live_group import GroupFigures, LiveGroup
from monitor.ledger.routing import Router
from monitor.ledger.snapshot import Snapshot
from monitor.ledger.store import Ledger
from monitor.spans.sets import Flags

log = logging.getLogger(__name__)

_DAY = 86_400
DELIVER_SECONDS = 5
SETTLE_SECONDS = 60
# How long a reader may wait for stale figures to be computed again. The rest is done in the background.
REPAIR_WAIT = 0.5


class NetworkFigures(NamedTuple):
    """The figures at one moment. `catching_up` means that records are unread, or not yet in these figures."""

    present: int
    horizon: int
    catching_up: bool
    groups: list[GroupFigures]


class LiveFigures:
    """Safe to share between threads. Call `update` about once a second."""

    def __init__(self, ledger: Ledger, config: Config, clock: Callable[[], float] = time.time) -> None:
        self.config = config
        self.store_problem: str | None = None
        self._ledger, self._clock = ledger, clock
        self._lock = threading.Lock()
        self._network: tuple[tuple[int, ...], NetworkFigures] | None = None
        with ledger.snapshot() as snapshot:
            self._load(snapshot)

    def _load(self, snapshot: Snapshot) -> None:
        present = int(self._clock())
        groups = groups_of(snapshot, self.config)
        live_groups = [
            LiveGroup(self.config, each.connections, each.services, snapshot.retained_from) for each in groups
        ]
        router = Router(snapshot.catalog, [group.catalog for group in live_groups])
        router.update(snapshot.lanes)
        calendar = self._new_calendar(snapshot, present)
        for number, evidence in snapshot.scan(router, len(live_groups)):
            live_groups[number].enrol(calendar, present)
            live_groups[number].absorb(evidence)
            live_groups[number].settle(present, snapshot.caught_up)

        self._groups, self._router, self._calendar = live_groups, router, calendar
        self._position, self._floor, self._caught_up = snapshot.position, snapshot.retained_from, snapshot.caught_up
        self._calendar_version = (snapshot.maintenance_changes, present // _DAY)
        self._inbox = Evidence()
        self._newcomers: int | None = None
        self._delivered_at = present
        self._settled_at = dict.fromkeys(live_groups, (present, min(present, snapshot.caught_up)))
        self._rests_until: dict[LiveGroup, float] = {}

    def _new_calendar(self, snapshot: Snapshot, present: int) -> Calendar:
        return Calendar(self.config, snapshot.windows(), present - 370 * _DAY, present + 40 * _DAY)

    def now(self) -> NetworkFigures:
        """With everything that is committed now. While the store is away, with what was read before."""
        with self._lock:
            if self.store_problem is None:
                self._guarded(self._bring_up_to_date)
            present = int(self._clock())
            behind = any(group.stale(present, self._caught_up).any() for group in self._groups)
            version = (present, self._position, self._caught_up, *self._calendar_version)
            if self._network is None or self._network[0] != version:
                groups = [group.figures(present, self._caught_up) for group in self._groups]
                horizon = min(max(self._caught_up - self.config.stale_after, 0), present)
                self._network = version, NetworkFigures(present, horizon, behind or self.behind(), groups)
            return self._network[1]

    def behind(self) -> bool:
        """Whether a source has a backlog, or is not known to have none."""
        return self._caught_up + KEEPING_UP <= self._clock()

    def update(self) -> bool:
        """Does a share of the background work. True if more is waiting."""
        if self.store_problem is not None:
            # Outside the lock, so that readers do not wait for a store that does not answer.
            try:
                self._ledger.watermarks.all()
            except StoreError:
                return False
        with self._lock:
            return self._guarded(self._update)

    def _guarded(self, work: Callable[[Snapshot, int], bool]) -> bool:
        try:
            with self._ledger.snapshot() as snapshot:
                present = int(self._clock())
                self._follow(snapshot, present)
                more = work(snapshot, present)
        except StoreError as error:
            if self.store_problem is None:
                log.error("%s", error)
            self.store_problem = str(error)
            self._deliver(int(self._clock()))
            return False
        self.store_problem = None
        return more

    def _bring_up_to_date(self, snapshot: Snapshot, present: int) -> bool:
        self._deliver(present)
        deadline = time.monotonic() + REPAIR_WAIT
        while time.monotonic() < deadline:
            if not self._repair_one(snapshot, present, ageing=False):
                return False
        return True

    def _update(self, snapshot: Snapshot, present: int) -> bool:
        if abs(present - self._delivered_at) >= DELIVER_SECONDS:
            self._deliver(present)
        if self._repair_one(snapshot, present, ageing=True):
            return True
        # The end of a backlog moves the horizon at a stroke, and much can then be settled.
        now = (present, min(present, self._caught_up))
        for group in self._groups:
            if np.abs(np.subtract(now, self._settled_at.get(group, 0))).max() >= SETTLE_SECONDS:
                # Settling trusts the horizon, so all the evidence that the horizon vouches for must be in.
                self._deliver(present)
                group.settle(present, self._caught_up)
                self._settled_at[group] = now
                return True
        return False

    def _follow(self, snapshot: Snapshot, present: int) -> None:
        if snapshot.position < self._position:
            raise self._ledger.database.went_back()
        new = snapshot.since(self._position)
        if new is None or snapshot.retained_from != self._floor:
            self._load(snapshot)
            return
        version = (snapshot.maintenance_changes, present // _DAY)
        if version != self._calendar_version:
            self._calendar, self._calendar_version = self._new_calendar(snapshot, present), version
            for group in self._groups:
                group.use_calendar(self._calendar)
        for name in self._router.unplaced(snapshot.lanes):
            self._router.place(name, self._group_for_newcomers())
        for number in self._router.update(snapshot.lanes):
            self._groups[number].enrol(self._calendar, present)
            self._network = None
        if len(new):
            self._inbox = Evidence.union([self._inbox, new])
        self._position, self._caught_up = snapshot.position, snapshot.caught_up

    def _group_for_newcomers(self) -> int:
        """The group for a connection that is not in the inventory."""
        if self._newcomers is None or len(self._groups[self._newcomers].catalog.connections) >= GROUP_CONNECTIONS:
            self._newcomers = len(self._groups)
            self._groups.append(LiveGroup(self.config, (), (), self._floor))
            self._router.add_group(self._groups[-1].catalog)
        return self._newcomers

    def _deliver(self, present: int) -> None:
        if len(self._inbox):
            for number, evidence in self._router.route(self._inbox):
                self._groups[number].absorb(evidence)
        self._inbox, self._delivered_at = Evidence(), present

    def _repair_one(self, snapshot: Snapshot, present: int, *, ageing: bool) -> bool:
        for number, group in enumerate(self._groups):
            chosen = group.stale(present, self._caught_up) | (ageing and group.ageing(present))
            if chosen.any() and time.monotonic() >= self._rests_until.get(group, -math.inf):
                began = time.monotonic()
                self._recompute(snapshot, number, chosen, present)
                # A steady trickle of late data must leave most of the processor to ingest.
                rest = 2 * (time.monotonic() - began) * len(self._groups)
                self._rests_until[group] = time.monotonic() + rest if rest > REPAIR_WAIT else -math.inf
                return True
        return False

    def _recompute(self, snapshot: Snapshot, number: int, chosen: Flags, present: int) -> None:
        self._deliver(present)
        group = self._groups[number]
        wanted = np.zeros(len(self._router.group), dtype=bool)
        wanted[self._router.lanes_in(number, np.flatnonzero(chosen[group.subjects.owner]))] = True
        evidence = dict(snapshot.scan(self._router, len(self._groups), wanted))[number]
        group.forget(chosen, present)
        group.absorb(evidence)
        group.settle(present, self._caught_up)
        self._network = None
