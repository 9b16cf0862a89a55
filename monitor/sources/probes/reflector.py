"""The far end of a STAMP probe. It answers only the networks that it is told to, with no more bytes than it got."""

import ipaddress
import logging
import selectors
import socket
import struct
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from monitor.config.values import split_address
from monitor.errors import AvailmonError
from monitor.sources.probes.stamp import reflection

log = logging.getLogger(__name__)

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

_MOST_REFUSALS_LOGGED = 100
# From Linux's in.h.
_IP_PKTINFO, _IP_RECVTTL = 8, 12
_TTL = ((socket.IPPROTO_IP, socket.IP_TTL), (socket.IPPROTO_IPV6, socket.IPV6_HOPLIMIT))


class Reflector:
    def __init__(self, listen: Sequence[str], allowed: Sequence[Network]) -> None:
        self._allowed = allowed
        self._refused: set[str] = set()
        self._selector = selectors.DefaultSelector()
        for address in listen:
            server = _bound(address)
            self._selector.register(server, selectors.EVENT_READ, server)

    def run(self, stopping: Callable[[], bool]) -> None:
        while not stopping():
            for key, _ in self._selector.select(0.25):
                # One sender's unreachable address must not stop the answers to the others.
                with suppress(OSError):
                    self._answer(key.data)

    def _answer(self, server: socket.socket) -> None:
        packet, notes, _, sender = server.recvmsg(65_535, 256)
        received_at = time.time()
        if not self._admits(sender[0]):
            return
        ttl = next((struct.unpack("i", data)[0] for level, kind, data in notes if (level, kind) in _TTL), 255)
        if answer := reflection(packet, received_at, time.time(), ttl):
            server.sendmsg([answer], _from_the_address_asked(notes), 0, sender)

    def _admits(self, sender: str) -> bool:
        address = ipaddress.ip_address(sender)
        if any(address in network for network in self._allowed):
            return True
        if sender not in self._refused and len(self._refused) < _MOST_REFUSALS_LOGGED:
            self._refused.add(sender)
            log.warning("%s gets no answer: it is in no network given with --allow", sender)
        return False


def _from_the_address_asked(notes: list[tuple[int, int, bytes]]) -> list[tuple[int, int, bytes]]:
    """A firewall lets no other answer back. The interface is left to the routing table."""
    for level, kind, data in notes:
        if (level, kind) == (socket.IPPROTO_IP, _IP_PKTINFO):
            return [(level, kind, bytes(4) + data[4:])]
        if (level, kind) == (socket.IPPROTO_IPV6, socket.IPV6_PKTINFO):
            return [(level, kind, data[:16] + bytes(4))]
    return []


def _bound(address: str) -> socket.socket:
    host, port = split_address(address)
    try:
        server = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
        if ":" in host:
            for option in (socket.IPV6_V6ONLY, socket.IPV6_RECVPKTINFO, socket.IPV6_RECVHOPLIMIT):
                server.setsockopt(socket.IPPROTO_IPV6, option, 1)
        elif sys.platform == "linux":
            for option in (_IP_PKTINFO, _IP_RECVTTL):
                server.setsockopt(socket.IPPROTO_IP, option, 1)
        server.bind((host, port))
    except OSError as error:
        advice = ". A port below 1024 needs CAP_NET_BIND_SERVICE" if isinstance(error, PermissionError) else ""
        raise AvailmonError(f"cannot listen on {address}: {error.strerror}{advice}") from None
    server.setblocking(False)
    return server
