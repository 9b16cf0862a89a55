"""ICMP echo, over IPv4 (RFC 792) and IPv6 (RFC 4443)."""

import errno
import itertools
import secrets
import socket
import struct

from monitor.config.probes import Probes
from monitor.sources.probes.datagrams import DatagramProber
from monitor.sources.probes.probe import Probe, Results

_ECHO_REQUEST = {socket.AF_INET: 8, socket.AF_INET6: 128}
_ECHO_REPLIES = (0, 129)
# Type, code, checksum, identifier and sequence number. The token follows as the data.
_HEADER = struct.Struct("!BBHHH")
_TOKEN_BYTES = 16
_NOT_ALLOWED = "it may not send ICMP: allow its group in the sysctl net.ipv4.ping_group_range, or give it CAP_NET_RAW"


class IcmpProber(DatagramProber):
    request_bytes = _HEADER.size + _TOKEN_BYTES

    def __init__(self, settings: Probes, results: Results) -> None:
        super().__init__(settings, results)
        # From a random start, so that no other program's replies are taken for ours.
        self._tokens = itertools.count(secrets.randbits(8 * _TOKEN_BYTES - 1))
        self._identifier = secrets.randbits(16)

    def open(self, family: socket.AddressFamily) -> socket.socket:
        protocol = socket.IPPROTO_ICMP if family == socket.AF_INET else socket.IPPROTO_ICMPV6
        try:
            return socket.socket(family, socket.SOCK_DGRAM, protocol)
        except OSError:
            pass
        try:
            return socket.socket(family, socket.SOCK_RAW, protocol)
        except PermissionError:
            raise PermissionError(errno.EPERM, _NOT_ALLOWED) from None

    def request(self, probe: Probe) -> tuple[bytes, bytes]:
        kind, number = _ECHO_REQUEST[probe.address.family], next(self._tokens)
        sequence = probe.target.probes_sent & 0xFFFF
        # The Internet checksum is a sum modulo 65,535. The kernel puts its own in, except on a raw IPv4 socket.
        checksum = -((kind << 8) + self._identifier + sequence + number) % 0xFFFF
        token = number.to_bytes(_TOKEN_BYTES)
        return _HEADER.pack(kind, 0, checksum, self._identifier, sequence) + token, token

    def token_of(self, packet: bytes) -> bytes | None:
        if packet and packet[0] >> 4 == 4:
            # A raw IPv4 socket gives the IP header too.
            packet = packet[4 * (packet[0] & 15) :]
        return packet[_HEADER.size : self.request_bytes] if packet and packet[0] in _ECHO_REPLIES else None
