"""What a device has, and under which indexes. Indexes may change at any time, so a row is known by its names."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from ipaddress import ip_address
from typing import Any, NamedTuple

from monitor.config.interfaces import interface_key
from monitor.formats.ports import physical
from monitor.sources.snmp import mibs
from monitor.sources.snmp.agent import Agent, Answer, text_of

_CONTROLLER = re.compile(r"(?i)[tej][13] ")
_MOST_LAYERS = 5


class Kind(StrEnum):
    INTERFACE = "interface"
    PVC = "DLCI"
    LMI = "LMI"
    BFD = "BFD session"
    IP_SLA = "IP SLA operation"


class Place(NamedTuple):
    """What the inventory asks for. The name of a PVC or its LMI is that of its interface, and may be left out."""

    kind: Kind
    name: str | None
    dlci: int | None = None

    def __str__(self) -> str:
        if self.dlci is None:
            return f"{self.kind} {self.name}"
        return f"DLCI {self.dlci}" + (f" on {self.name}" if self.name else "")


@dataclass(frozen=True)
class LineRow:
    """An interface's row in the DS1 or DS3 tables."""

    mib: mibs.LineMib
    index: str

    @property
    def status(self) -> str:
        return f"{self.mib.status}.{self.index}"

    @property
    def changed(self) -> str:
        return f"{self.mib.last_change}.{self.index}"


@dataclass(frozen=True)
class Row:
    """An interface, a PVC, a session or an operation."""

    kind: Kind
    index: str
    # What it may be called, the best first.
    names: tuple[str, ...]
    state: str
    states: Mapping[int, bool]
    # The instances that show that the index still means the same thing, with their values.
    identity: Mapping[str, Any] = field(default_factory=dict)
    dlci: int | None = None
    # The instances that date it: the last change, or an operation's last run, and a BFD session's last rise and fall.
    changed: str | None = None
    came_up: str | None = None
    went_down: str | None = None
    frequency: str | None = None
    line: LineRow | None = None
    # Whether a line with the number of its ifIndex is another interface's.
    number_is_taken: bool = False

    @property
    def oids(self) -> list[str]:
        dates = filter(None, (self.changed, self.came_up, self.went_down, self.frequency))
        return [self.state, *dates, *((self.line.status, self.line.changed) if self.line else ()), *self.identity]

    def index_in(self, column: str) -> str | None:
        """An interface's index in a column of the DS1, DS3 or SONET tables. None if it has no row there."""
        mib = next((each for each in mibs.LINE_MIBS if column.startswith(f"{each.root}.")), None)
        if mib and self.line:
            return self.line.index if self.line.mib == mib else None
        return None if mib and self.number_is_taken else self.index

    def is_in(self, answer: Answer) -> bool:
        return all(answer.values.get(oid) == value for oid, value in self.identity.items())


def name_key(name: str) -> str:
    # Not as an interface, or controller E1 0/1 would be Ethernet10/1.
    return "".join(name.casefold().split()) if _CONTROLLER.match(name) else interface_key(name)


def _keys(place: Place) -> Iterator[Place]:
    """The ways to look a place up, the most exact first."""
    name = place.name
    if name is None:
        yield place
        return
    yield place._replace(name="=" + "".join(name.casefold().split()))
    if place.kind == Kind.BFD:
        try:
            yield place._replace(name=f"={ip_address(name)}")
        except ValueError:
            yield place._replace(name=name_key(name))
    elif place.kind != Kind.IP_SLA:
        yield place._replace(name=name_key(name) if place.kind == Kind.INTERFACE else physical(name))


def lookups_of(place: Place) -> list[Place]:
    return [*_keys(place), place._replace(name=f"#{place.name}")]


class Survey:
    def __init__(self, rows: Iterable[Row] = (), beneath: Mapping[str, str] | None = None) -> None:
        """`beneath` gives, by ifIndex, the one interface that each is stacked on."""
        self.rows, self._beneath = list(rows), beneath or {}
        self.sessions = [row for row in self.rows if row.kind == Kind.BFD]
        self.by_line = {row.line: row for row in self.rows if row.line}
        self.by_state = {row.state: row for row in self.rows}
        self._by_place: dict[Place, dict[str, Row]] = defaultdict(dict)
        for row in self.rows:
            places = [Place(row.kind, name, row.dlci) for name in (*row.names, None)]
            for key in (key for place in places for key in _keys(place)):
                self._by_place[key][row.state] = row
        # An index is a last resort, for an agent that gives no names.
        for row in self.rows:
            number = row.index.partition(".")[0]
            self._by_place[Place(row.kind, f"#{number}", row.dlci)][row.state] = row

    @property
    def keys(self) -> Iterable[Place]:
        return self._by_place.keys()

    def lines_beneath(self, row: Row) -> Iterator[Row]:
        """The DS1 and DS3 lines that carry an interface or a PVC. Not SONET, whose protection a stack may not show."""
        index: str | None = row.index.partition(".")[0] if row.kind in (Kind.INTERFACE, Kind.PVC) else None
        for _ in range(_MOST_LAYERS):
            index = self._beneath.get(index or "")
            if (lower := self.by_state.get(f"{mibs.IF_OPER_STATUS}.{index}")) and lower.line:
                yield lower

    def find(self, place: Place) -> list[Row]:
        """More than one where the place is not exact enough."""
        rows = next((list(self._by_place[key].values()) for key in lookups_of(place) if key in self._by_place), [])
        # A router may show one BFD session in both MIBs.
        column = rows[0].state.removesuffix(rows[0].index) if rows else ""
        return [row for row in rows if row.state.startswith(column)]

    def still_has(self, identity: Mapping[str, Any]) -> bool:
        return any(row.identity == identity for row in self.rows)

    def find_named(self, kind: Kind, names: Iterable[str]) -> Row | None:
        return next((rows[0] for name in names if len(rows := self.find(Place(kind, name))) == 1), None)


async def survey(agent: Agent, kinds: Collection[Kind]) -> Survey:
    interfaces = {row.index: row for row in await _interfaces(agent)}
    lines = await _lines(agent)
    for line, index in lines.items():
        if index in interfaces and not interfaces[index].line:
            interfaces[index] = replace(interfaces[index], line=line)
        if line.index != index and line.index in interfaces:
            interfaces[line.index] = replace(interfaces[line.index], number_is_taken=True)
    rows = list(interfaces.values())
    if Kind.PVC in kinds:
        rows += await _frame_relay(agent, interfaces)
    if Kind.BFD in kinds:
        for mib in mibs.BFD_MIBS:
            rows += await _bfd_sessions(agent, mib, interfaces)
    if Kind.IP_SLA in kinds:
        rows += await _operations(agent)
    return Survey(rows, await _stack(agent) if lines else None)


def interface_row(index: str, names: Mapping[str, Any]) -> Row:
    """`names` are the values of ifName and ifDescr, by their instances."""
    named = {oid: value for oid, value in names.items() if text_of(value)}
    return Row(
        Kind.INTERFACE,
        index,
        tuple(map(text_of, named.values())),
        f"{mibs.IF_OPER_STATUS}.{index}",
        mibs.IF_STATES,
        identity=dict(list(named.items())[:1]),
        changed=f"{mibs.IF_LAST_CHANGE}.{index}",
    )


def pvc_row(index: str, interfaces: Iterable[Row]) -> Row:
    """`interfaces` are the link, and the PVC's own subinterface if it has one."""
    interfaces = list(interfaces)
    return Row(
        Kind.PVC,
        index,
        tuple(name for interface in interfaces for name in interface.names),
        f"{mibs.FR_CIRCUIT_STATE}.{index}",
        mibs.PVC_STATES,
        identity=interfaces[0].identity if interfaces else {},
        dlci=int(index.rpartition(".")[2]),
        changed=f"{mibs.FR_CIRCUIT_LAST_TIME_CHANGE}.{index}",
    )


async def _interfaces(agent: Agent) -> list[Row]:
    columns = {column: await agent.walk(column) for column in (mibs.IF_NAME, mibs.IF_DESCR)}
    indexes = dict.fromkeys([*columns[mibs.IF_DESCR], *columns[mibs.IF_NAME], *await agent.walk(mibs.IF_OPER_STATUS)])
    return [
        interface_row(index, {f"{column}.{index}": values.get(index) for column, values in columns.items()})
        for index in indexes
    ]


async def _lines(agent: Agent) -> dict[LineRow, str]:
    """Each line's ifIndex. Of a proxy's several lines for one interface, the network's side comes first.

    That is the one with an odd number (RFC 4805, dsx1LineIndex).
    """
    lines = {}
    for mib in mibs.LINE_MIBS:
        numbers = await agent.walk(mib.if_index)
        for index in numbers | await agent.walk(mib.status):
            lines[LineRow(mib, index)] = str(numbers.get(index) or index)
    return dict(sorted(lines.items(), key=lambda pair: (pair[0].index != pair[1], pair[0].index[-1] in "02468")))


async def _stack(agent: Agent) -> dict[str, str]:
    """A bundle of several lines is left out, since it outlives one of them."""
    lowers = defaultdict(list)
    for index, status in (await agent.walk(mibs.IF_STACK_STATUS)).items():
        higher, _, lower = index.partition(".")
        if status == mibs.ACTIVE and "0" not in (higher, lower):
            lowers[higher].append(lower)
    return {higher: each[0] for higher, each in lowers.items() if len(each) == 1}


async def _frame_relay(agent: Agent, interfaces: Mapping[str, Row]) -> list[Row]:
    logical = await agent.walk(mibs.FR_CIRCUIT_LOGICAL_IF_INDEX)
    rows = []
    for index in await agent.walk(mibs.FR_CIRCUIT_STATE):
        links = (index.partition(".")[0], str(logical.get(index)))
        rows.append(pvc_row(index, (interfaces[link] for link in links if link in interfaces)))
    for index in await agent.walk(mibs.FR_DLCMI_STATUS):
        if link := interfaces.get(index):
            rows.append(
                Row(Kind.LMI, index, link.names, f"{mibs.FR_DLCMI_STATUS}.{index}", mibs.LMI_STATES, link.identity)
            )
    return rows


async def _bfd_sessions(agent: Agent, mib: mibs.BfdMib, interfaces: Mapping[str, Row]) -> list[Row]:
    if not (sessions := await agent.walk(mib.state)):
        return []
    peers, links = await agent.walk(mib.peer), await agent.walk(mib.interface)
    rows = []
    for index in sessions:
        peer, link = peers.get(index), interfaces.get(str(links.get(index)))
        names = (*filter(None, [_address(peer)]), *(link.names if link else ()))
        identity = {f"{mib.peer}.{index}": peer, f"{mib.interface}.{index}": links.get(index)}
        rows.append(
            Row(
                Kind.BFD,
                index,
                names,
                f"{mib.state}.{index}",
                mibs.BFD_STATES,
                {oid: value for oid, value in identity.items() if value is not None},
                came_up=f"{mib.up_time}.{index}",
                went_down=f"{mib.down_time}.{index}",
            )
        )
    return rows


def _address(value: object) -> str:
    if isinstance(value, bytes) and len(value) in (4, 16):
        return str(ip_address(value))
    return value if isinstance(value, str) else text_of(value)


async def _operations(agent: Agent) -> list[Row]:
    tags = await agent.walk(mibs.RTT_TAG)
    return [
        Row(
            Kind.IP_SLA,
            index,
            (index, *filter(None, [text_of(tags.get(index))])),
            f"{mibs.RTT_LATEST_SENSE}.{index}",
            mibs.RTT_STATES,
            {f"{mibs.RTT_TAG}.{index}": tags[index]} if index in tags else {},
            changed=f"{mibs.RTT_LATEST_TIME}.{index}",
            frequency=f"{mibs.RTT_FREQUENCY}.{index}",
        )
        for index in await agent.walk(mibs.RTT_LATEST_SENSE)
    ]
