"""STAMP test packets (RFC 8762, unauthenticated), and the prober that sends them."""

import itertools
import socket
import struct

from monitor.config.probes import Probes
from monitor.sources.probes.datagrams import DatagramProber
from monitor.sources.probes.probe import Probe, Results

PACKET_BYTES = 44
# Sequence number, timestamp and error estimate (section 4.2.1).
_SENT = struct.Struct("!IQH")
# The same of the reflector's, the session's identifier (RFC 8972), when it received the packet, the sender's own
# three fields, and the TTL that the packet came with (section 4.3.1).
_REFLECTED = struct.Struct("!IQH2sQ14s2xB3x")
_RECEIVED_AT = struct.Struct("!16xQ")
_SENDERS_FIELDS_AT, _TOKEN_BYTES = 24, 12
# An NTP timestamp, from a clock not known to be synchronised, good to a second.
_ERROR_ESTIMATE = 32 << 8 | 1
_NTP_TO_UNIX_SECONDS = 2_208_988_800
_NTP_SECOND = 1 << 32


def _timestamp(moment: float) -> int:
    return int((moment + _NTP_TO_UNIX_SECONDS) * _NTP_SECOND) % (1 << 64)


def reflection(packet: bytes, received_at: float, sent_at: float, ttl: int) -> bytes | None:
    """A stateless reflector's answer, exactly as long as the packet. None if it must get no answer."""
    if len(packet) < PACKET_BYTES:
        return None
    sequence, timestamp, _ = _SENT.unpack_from(packet)
    # Only an answer has a time of receipt. Two reflectors must not keep one going between them.
    (received,) = _RECEIVED_AT.unpack_from(packet)
    if received and abs(timestamp - received) < 60 * _NTP_SECOND:
        return None
    own = (sequence, _timestamp(sent_at), _ERROR_ESTIMATE, packet[14:16], _timestamp(received_at))
    return _REFLECTED.pack(*own, packet[: _SENT.size], ttl) + packet[PACKET_BYTES:]


class StampProber(DatagramProber):
    request_bytes = PACKET_BYTES

    def __init__(self, settings: Probes, results: Results) -> None:
        super().__init__(settings, results)
        self._counter = itertools.count()

    def open(self, family: socket.AddressFamily) -> socket.socket:
        return socket.socket(family, socket.SOCK_DGRAM)

    def request(self, probe: Probe) -> tuple[bytes, bytes]:
        # The timestamp's last 15 microseconds tell apart the probes that leave together.
        timestamp = _timestamp(probe.sent_at) & ~0xFFFF | next(self._counter) & 0xFFFF
        packet = _SENT.pack(probe.target.probes_sent % (1 << 32), timestamp, _ERROR_ESTIMATE)
        return packet.ljust(PACKET_BYTES, b"\0"), packet[:_TOKEN_BYTES]

    def token_of(self, packet: bytes) -> bytes | None:
        # Some TWAMP Light reflectors answer with fewer than 44 bytes.
        return packet[_SENDERS_FIELDS_AT : _SENDERS_FIELDS_AT + _TOKEN_BYTES]
