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
    address: Address | None = None
    probes_sent: int = 0


@dataclass(slots=True, eq=False)
class Probe:
    target: Target
    address: Address
    sent_at: float


class Results(Protocol):
    """Each probe ends in exactly one of the first three."""

    def replied(self, probe: Probe) -> None: ...
    def lost(self, probe: Probe) -> None: ...
    def void(self, target: Target, trouble: Trouble, detail: str) -> None: ...
    def troubled(self, trouble: Trouble, detail: str) -> None:
        """Replies to any probe that is under way may have gone astray."""


class Prober(Protocol):
    """Made with the `probes` settings and the results, on a running event loop."""

    def send(self, probes: Sequence[Probe]) -> None:
        """Must not wait. The probes are all of one address family."""

    def expire(self, now: float) -> None:
        """Gives up on the probes whose time is over."""

    def close(self) -> None: ...
