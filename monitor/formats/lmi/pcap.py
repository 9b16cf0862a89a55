"""Packets from pcap and pcapng files.

dpkt reads only a pcapng file's first interface, hides that a packet was cut at the snap length, and believes any
length that a file states. Each of those would change the figures here.
"""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from monitor.parsing import limits
from monitor.parsing.text import UnreadableError

_PCAP = {
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
}
_SECTION = b"\x0a\x0d\x0d\x0a"
_BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_IF_NAME, _IF_TSRESOL, _IF_FCSLEN, _IF_TSOFFSET = 2, 9, 13, 14


@dataclass(frozen=True)
class Interface:
    number: int
    link_type: int
    name: str | None = None
    ticks_per_second: int = 10**6
    offset: int = 0
    check_bytes: int = 0


class Packet(NamedTuple):
    number: int
    interface: Interface
    time: float
    data: bytes
    whole: bool


def is_capture(head: bytes) -> bool:
    return head[:4] in _PCAP or (head.startswith(_SECTION) and head[8:12] in _BYTE_ORDERS)


class Capture:
    """Iterates over the packets. `interfaces` holds those that have been described so far."""

    def __init__(self, chunks: Iterable[bytes], name: str) -> None:
        self.interfaces: list[Interface] = []
        # As when the program that wrote it was killed.
        self.cut_short = False
        self._chunks = iter(chunks)
        self._name = name
        self._buffer = b""
        self._at = 0
        self._count = 0

    def __iter__(self) -> Iterator[Packet]:
        try:
            magic = self._take(4)
            if magic in _PCAP:
                yield from self._pcap(*_PCAP[magic])
            elif magic == _SECTION:
                yield from self._pcapng()
            else:
                raise UnreadableError(f"{self._name}: not a pcap or pcapng file")
        except EOFError:
            self.cut_short = True
        except struct.error:
            raise self._damaged("a block is too short") from None

    def _take(self, size: int, may_end: bool = False) -> bytes:
        if size > limits.MAX_PACKET_BYTES:
            raise self._damaged(f"a packet is larger than the limit of {limits.size_text(limits.MAX_PACKET_BYTES)}")
        while len(self._buffer) - self._at < size:
            if (chunk := next(self._chunks, None)) is None:
                if may_end and self._at == len(self._buffer):
                    return b""
                raise EOFError
            self._buffer, self._at = self._buffer[self._at :] + chunk, 0
        self._at += size
        return self._buffer[self._at - size : self._at]

    def _damaged(self, how: str) -> UnreadableError:
        return UnreadableError(f"{self._name}: the capture is damaged after packet {self._count}: {how}")

    def _packet(self, interface: Interface, ticks: int, data: bytes, length: int) -> Packet:
        self._count += 1
        time = ticks * 10**6 // interface.ticks_per_second / 10**6 + interface.offset
        frame = data[: max(0, length - interface.check_bytes)]
        return Packet(self._count, interface, time, frame, len(data) >= length - interface.check_bytes)

    def _pcap(self, order: str, ticks_per_second: int) -> Iterator[Packet]:
        (link,) = struct.unpack(f"{order}16xI", self._take(20))
        check_bytes = 2 * (link >> 28) if link & 0x0400_0000 else 0
        interface = Interface(0, link & 0xFFFF, ticks_per_second=ticks_per_second, check_bytes=check_bytes)
        self.interfaces.append(interface)
        while header := self._take(16, may_end=True):
            seconds, fraction, captured, length = struct.unpack(f"{order}4I", header)
            yield self._packet(interface, seconds * ticks_per_second + fraction, self._take(captured), length)

    def _pcapng(self) -> Iterator[Packet]:
        kind = _SECTION
        order = "<"
        section: list[Interface] = []
        while kind:
            start = self._take(8)
            if kind == _SECTION:
                if start[4:] not in _BYTE_ORDERS:
                    raise self._damaged("a section has no byte order")
                order, section = _BYTE_ORDERS[start[4:]], []
            number, size = struct.unpack(f"{order}2I", kind + start[:4])
            if size < 12 or size % 4:
                raise self._damaged("a block has an impossible length")
            body = (start[4:] + self._take(size - 12))[:-4]
            if number == _INTERFACE:
                if len(self.interfaces) >= limits.MAX_CAPTURE_INTERFACES:
                    raise self._damaged(f"more interfaces than the limit of {limits.MAX_CAPTURE_INTERFACES:,}")
                section.append(_interface(len(section), body, order))
                self.interfaces.append(section[-1])
            elif number in (_PACKET, _OLD_PACKET):
                layout = "I4I" if number == _PACKET else "H2x4I"
                index, high, low, captured, length = struct.unpack_from(order + layout, body)
                if index >= len(section) or captured > len(body) - 20:
                    raise self._damaged("a packet does not fit its block or its interface")
                yield self._packet(section[index], high << 32 | low, body[20 : 20 + captured], length)
            elif number == _SIMPLE_PACKET:
                raise UnreadableError(f"{self._name}: packet {self._count + 1} has no time (a simple packet block)")
            kind = self._take(4, may_end=True)


def _interface(number: int, body: bytes, order: str) -> Interface:
    (link_type,) = struct.unpack_from(f"{order}H", body)
    options = {}
    at = 8
    while at + 4 <= len(body):
        code, size = struct.unpack_from(f"{order}2H", body, at)
        options[code] = body[at + 4 : at + 4 + size]
        at += 4 + size + -size % 4
    (resolution,) = struct.unpack("B", options.get(_IF_TSRESOL, b"\x06"))
    (offset,) = struct.unpack(f"{order}q", options.get(_IF_TSOFFSET, bytes(8)))
    (check,) = struct.unpack("B", options.get(_IF_FCSLEN, b"\0"))
    return Interface(
        number,
        link_type,
        options.get(_IF_NAME, b"").rstrip(b"\0").decode("utf-8", "replace") or None,
        2 ** (resolution & 0x7F) if resolution & 0x80 else 10**resolution,
        offset,
        # The specification counts bits and gives an example in bytes, so writers do both.
        check if check < 8 else check // 8,
    )
