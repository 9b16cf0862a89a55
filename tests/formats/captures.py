"""Writes LMI frames and capture files."""

import io
import struct

import dpkt

FORMS = ("annex a", "annex d", "cisco")
START = 1_762_077_600  # 2025-11-02T10:00:00Z
_FLAGS = {"active": 0x02, "inactive": 0x00, "deleted": 0x04, "new": 0x0A}


def frame(form, kind, report, send, receive, pvcs=None):
    header = {"annex a": b"\x00\x01\x03\x08\0", "annex d": b"\x00\x01\x03\x08\0", "cisco": b"\xfc\xf1\x03\x09\0"}[form]
    base = 0x50 if form == "annex a" else 0
    data = header + bytes([kind]) + b"\x95" * (form == "annex d") + bytes([base + 1, 1, report])
    if send is not None:
        data += bytes([base + 3, 2, send, receive])
    for dlci, state in (pvcs or {}).items():
        if form == "cisco":
            data += struct.pack(">BBHB", 7, 6, dlci, _FLAGS[state]) + (64_000).to_bytes(3)
        else:
            data += bytes([base + 7, 3, dlci >> 4, 0x80 | (dlci & 15) << 3, 0x80 | _FLAGS[state]])
    return data


def polls(form, answers):
    """An enquiry every 10 s. Each answer is a full report's PVCs, True for a bare keepalive, or None."""
    packets = []
    for number, answer in enumerate(answers):
        sequence, full = number % 255 + 1, isinstance(answer, dict)
        packets.append((START + 10 * number, frame(form, 0x75, 1 - full, sequence, sequence - 1)))
        if answer is not None:
            reply = frame(form, 0x7D, 1 - full, sequence, sequence, answer if full else None)
            packets.append((START + 10 * number + 0.25, reply))
    return packets


def pcap(packets, writer=dpkt.pcap.Writer, **options):
    data = io.BytesIO()
    file = writer(data, **{"linktype": 107} | options)
    for time, packet in packets:
        file.writepkt(packet, time)
    return data.getvalue()


def pcapng(packets):
    return pcap(packets, dpkt.pcapng.Writer)


def big_endian_pcapng(links):
    """Several named interfaces, with times in nanoseconds."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack(">II", kind, len(body) + 12) + body + struct.pack(">I", len(body) + 12)

    def option(code, value):
        return struct.pack(">HH", code, len(value)) + value + bytes(-len(value) % 4)

    data = block(0x0A0D0D0A, struct.pack(">IHHq", 0x1A2B3C4D, 1, 0, -1))
    for name in links:
        data += block(1, struct.pack(">HHI", 107, 0, 0) + option(2, name.encode()) + option(9, b"\x09") + bytes(4))
    packets = sorted((time, number, each) for number, own in enumerate(links.values()) for time, each in own)
    for time, number, packet in packets:
        ticks = round(time * 1_000) * 10**6
        data += block(6, struct.pack(">IQII", number, ticks, len(packet), len(packet)) + packet)
    return data
