"""What ICMP and STAMP share: one socket for all the targets of an address family, and replies told by a token."""

import asyncio
import errno
import socket
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Sequence

from monitor.config.probes import Probes
from monitor.sources.probes.batches import BATCH, BatchSocket, PlainSocket
from monitor.sources.probes.probe import Probe, Results, Trouble

_FULL = (errno.EAGAIN, errno.ENOBUFS, errno.ENOMEM)
_BUFFER_ADVICE = "raise the sysctls net.core.rmem_max and net.core.wmem_max to 8388608"
# A flood of packets must not keep the prober from its clock.
_MOST_BATCHES_AT_ONCE = 400


class DatagramProber(ABC):
    request_bytes: int

    def __init__(self, settings: Probes, results: Results) -> None:
        self._timeout, self._results = settings.timeout, results
        self._sockets: dict[int, PlainSocket] = {}
        # By token, oldest first.
        self._waiting: OrderedDict[bytes, Probe] = OrderedDict()
        self._dropped = 0

    @abstractmethod
    def open(self, family: socket.AddressFamily) -> socket.socket: ...

    @abstractmethod
    def request(self, probe: Probe) -> tuple[bytes, bytes]:
        """The packet, and the token that only its reply will bear."""

    @abstractmethod
    def token_of(self, packet: bytes) -> bytes | None:
        """None for a packet that is no reply. It may be anything at all."""

    def send(self, probes: Sequence[Probe]) -> None:
        try:
            channel = self._socket(probes[0].address.family)
        except OSError as error:
            trouble = Trouble.PERMISSION if isinstance(error, PermissionError) else Trouble.SEND
            for probe in probes:
                self._results.not_sent(probe, trouble, error.strerror or str(error))
            return
        for first in range(0, len(probes), BATCH):
            batch = probes[first : first + BATCH]
            packets, tokens = zip(*map(self.request, batch), strict=True)
            self._waiting.update(zip(tokens, batch, strict=True))
            for place, refusal in channel.send(packets, [probe.address for probe in batch]).items():
                self._not_sent(self._waiting.pop(tokens[place]), refusal)
            self._receive(channel)

    def _socket(self, family: socket.AddressFamily) -> PlainSocket:
        if family not in self._sockets:
            channel = self._sockets[family] = BatchSocket(self.open(family), self.request_bytes)
            asyncio.get_running_loop().add_reader(channel.socket, self._receive, channel)
        return self._sockets[family]

    def _not_sent(self, probe: Probe, error: OSError) -> None:
        if error.errno in _FULL:
            self._results.not_sent(probe, Trouble.BUFFER, f"its send buffer is full: {_BUFFER_ADVICE}")
        else:
            self._results.not_sent(probe, Trouble.SEND, error.strerror or str(error))

    def _receive(self, channel: PlainSocket) -> None:
        for _ in range(_MOST_BATCHES_AT_ONCE):
            packets = channel.receive()
            for token in map(self.token_of, packets):
                if token and (probe := self._waiting.pop(token, None)):
                    self._results.replied(probe)
            if len(packets) < BATCH:
                return
        self._results.troubled(Trouble.BUFFER, "packets come faster than it can read them")

    def expire(self, now: float) -> None:
        if not self._overdue(now):
            return
        for channel in self._sockets.values():
            self._receive(channel)
        dropped = sum(channel.dropped() for channel in self._sockets.values())
        if dropped != self._dropped:
            self._dropped = dropped
            self._results.troubled(Trouble.BUFFER, f"its receive buffer overflowed: {_BUFFER_ADVICE}")
        while self._overdue(now):
            self._results.lost(self._waiting.popitem(last=False)[1])

    def _overdue(self, now: float) -> bool:
        oldest = next(iter(self._waiting.values()), None)
        # After the clock is set back, the oldest seems to lie in the future.
        return oldest is not None and abs(now - oldest.sent_at) >= self._timeout

    def close(self) -> None:
        for channel in self._sockets.values():
            asyncio.get_running_loop().remove_reader(channel.socket)
            channel.socket.close()
