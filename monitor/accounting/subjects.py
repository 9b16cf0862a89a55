"""Who is measured, and under which settings, as arrays for the criteria to work on."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from monitor.config.connection import ConnectionSettings, HeldMethod, Service
from monitor.config.model import Config
from monitor.criteria.streams import Catalog, Kind
from monitor.parsing.zones import instant
from monitor.spans.sets import FOREVER, Ints, ints

DIRECTIONS = ("near", "far")


class Role(IntEnum):
    CONNECTION = 0
    SERVICE = 1
    # One direction of a radio link, which F.1703 judges on its own.
    DIRECTION = 2


class Subjects:
    """Gives each *subject* a lane: the catalog's connections in order, then the services.

    Streams keep the catalog's lanes. The services come members first, and their members are all here.
    """

    def __init__(self, config: Config, catalog: Catalog, services: Sequence[Service] = ()) -> None:
        self.config = config
        self.catalog = catalog
        self.names: list[str] = []
        self.settings: list[ConnectionSettings | Service] = []
        self.connection_lanes: dict[str, int] = {}
        self.service_lanes: dict[str, int] = {}
        self._place_subjects(services)
        self._place_streams()
        self._place_members(services)

    def __len__(self) -> int:
        return len(self.names)

    def _place_subjects(self, services: Sequence[Service]) -> None:
        config = self.config
        rows: list[tuple[int, ...]] = []

        def add(name: str, settings: ConnectionSettings | Service, role: Role, *rest: int) -> None:
            since = instant(settings.since, config.timezone) if settings.since else 0
            until = instant(settings.until, config.timezone) if settings.until else FOREVER
            self.names.append(name)
            self.settings.append(settings)
            rows.append((role, since, until, *rest))

        for name in self.catalog.connections:
            own = config.settings_of(name)
            self.connection_lanes[name] = len(rows)
            stale_after = config.stale_after if own.stale_after is None else own.stale_after
            add(name, own, Role.CONNECTION, stale_after, len(set(own.requires)), own.block_rate or 0)
            for _ in DIRECTIONS if own.objective and own.objective.f1703 else ():
                add(name, own, Role.DIRECTION, stale_after, 0, 0)
            for stream in _silent_streams(own):
                self.catalog.lane(name, stream)
        for service in services:
            self.service_lanes[service.id] = len(rows)
            add(service.id, service, Role.SERVICE, config.stale_after, 0, 0)

        self.role, self.since, self.until, self.stale_after, self.required_count, self.block_rate = _columns(rows, 6)
        self.lanes = np.arange(len(rows))
        self.zones = [config.zone_of(settings) for settings in self.settings]

    def _place_streams(self) -> None:
        rows = []
        for lane in range(len(self.catalog)):
            connection, stream = self.catalog.name(lane)
            own, kind = self.config.settings_of(connection), Kind.of(stream)
            method = own.method(kind)
            hold = (isinstance(method, HeldMethod) and method.hold) or FOREVER
            interval = own.loopback.interval if kind == Kind.LOOPBACK else 0
            flags = (stream in own.requires, stream in _silent_streams(own))
            rows.append((self.connection_lanes[connection], kind, method.enter, method.exit, hold, interval, *flags))
        self.owner, self.kind, self.enter, self.exit, self.hold, self.interval, required, silent = _columns(rows, 8)
        self.required, self.silent = required == 1, silent == 1
        self.held = (self.kind == Kind.STATUS) | (self.kind == Kind.ALARM)
        self.streams = np.arange(len(rows))

        # By direction and subject: the stream's lane, and the lane of that direction as a subject. -1 for none.
        self.direction_streams = np.full((len(DIRECTIONS), len(self)), -1)
        self.direction_lanes = np.full((len(DIRECTIONS), len(self)), -1)
        nears = np.flatnonzero(self.role == Role.DIRECTION)[:: len(DIRECTIONS)]
        for side, kind in enumerate(map(Kind.of, DIRECTIONS)):
            self.direction_streams[side, self.owner[self.kind == kind]] = self.streams[self.kind == kind]
            self.direction_lanes[side, nears - 1] = nears + side

    def _place_members(self, services: Sequence[Service]) -> None:
        self.members: dict[int, list[int]] = {}
        self.needed = np.ones(len(self), dtype=np.int64)
        self.member_count = np.ones(len(self), dtype=np.int64)
        depths: dict[int, int] = {}
        pairs: dict[int, list[tuple[int, ...]]] = {}
        for service in services:
            lane = self.service_lanes[service.id]
            members = self.members[lane] = [self.lane_of(name) for name in service.members]
            self.needed[lane], self.member_count[lane] = service.needed, len(members)
            self.stale_after[lane] = self.stale_after[members].max()
            depths[lane] = 1 + max(depths.get(member, 0) for member in members)
            pairs.setdefault(depths[lane], []).extend((member, lane) for member in members)
        # Pairs of (members, services). A tier's members are all in earlier tiers, or are connections.
        self.tiers = [_columns(pairs[depth], 2) for depth in sorted(pairs)]

        # Subjects that are computed from one another share a family, named by its lowest lane.
        self.family = np.maximum.accumulate(np.where(self.role == Role.DIRECTION, 0, self.lanes))
        links = [(self.lanes, self.family.copy()), *self.tiers]
        while any((self.family[one] != self.family[other]).any() for one, other in links):
            for one, other in links:
                np.minimum.at(self.family, one, self.family[other])
                np.minimum.at(self.family, other, self.family[one])

    def lane_of(self, name: str) -> int:
        return self.service_lanes[name] if name in self.service_lanes else self.connection_lanes[name]


def _silent_streams(own: ConnectionSettings) -> list[str]:
    """An unlisted connection may have `silence` from the defaults, and no `since` for it to run from."""
    return own.silent_streams if own.since else []


def _columns(rows: Sequence[Sequence[int]], width: int) -> list[Ints]:
    return list(ints(rows).reshape(-1, width).T.copy())
