"""One probe, what became of it, and the signature that every kind of prober has."""

import socket
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple, Protocol

from monitor.config.probes import Endpoint
from monitor.spans.sets import FOREVER


class Trouble(StrEnum):
    """Why a probe says nothing. Each is the prober's own fault, and so no evidence against the circuit."""

    STALL = "stall"
    BUFFER = "buffer"
    PERMISSION = "permission"
    CANARIES = "canaries"
    UPLINK = "uplink"
    SEND = "send"
    NAME = "name"
    STORE = "store"


class Address(NamedTuple):
    family: socket.AddressFamily
    socket_address: tuple[Any, ...]
    # The same as a C `struct sockaddr`.
    packed: bytes


@dataclass(slots=True, eq=False)
class Target:
    # None for a canary.
    connection: str | None
    endpoint: Endpoint
    interval: int = 1
    until: int = FOREVER
    addresses: Sequence[Address] = ()
    probes_sent: int = 0


@dataclass(slots=True, eq=False)
class Race:
    """The probes that go to each of a name's addresses at once. The first reply wins, as it does for a browser."""

    under_way: int
    decided: bool = False
    any_lost: bool = False


@dataclass(slots=True, eq=False)
class Probe:
    target: Target
    address: Address
    sent_at: float
    race: Race | None = None


def probes_of(target: Target, now: float) -> list[Probe]:
    race = Race(len(target.addresses)) if len(target.addresses) > 1 else None
    return [Probe(target, address, now, race) for address in target.addresses]


class Results(Protocol):
    """Each probe ends in exactly one of the first three."""

    def replied(self, probe: Probe) -> None: ...
    def lost(self, probe: Probe) -> None: ...
    def not_sent(self, probe: Probe, trouble: Trouble, detail: str) -> None: ...
    def troubled(self, trouble: Trouble, detail: str) -> None:
        """Replies to any probe that is under way may have gone astray."""


class Prober(Protocol):
    """Made with the `probes` settings and the results, on a running event loop."""

    def send(self, probes: Sequence[Probe]) -> None:
        """Must not wait. The probes are all of one address family."""

    def expire(self, now: float) -> None:
        """Gives up on the probes whose time is over."""

    def close(self) -> None: ...
