"""Frame-relay LMI messages: ITU-T Q.933 Annex A, ANSI T1.617 Annex D, and the Cisco form.

    address (2)  UI  discriminator  call reference  message type  [locking shift]  information elements

|         | DLCI | Discriminator | Report type, link integrity, PVC status |
| Annex A | 0    | 0x08          | 0x51, 0x53, 0x57                        |
| Annex D | 0    | 0x08          | 0x01, 0x03, 0x07, after the shift 0x95  |
| Cisco   | 1023 | 0x09          | 0x01, 0x03, 0x07                        |
"""

from enum import IntEnum
from typing import NamedTuple

STATUS_ENQUIRY = 0x75
STATUS = 0x7D
# Cisco's unsolicited report of a change.
UPDATE_STATUS = 0x7B

_UNNUMBERED_INFORMATION = 0x03
_POLL_BIT = 0x10
_MANAGEMENT_DLCIS = (0, 1023)
_Q933, _CISCO = 0x08, 0x09
_REPORT_TYPE, _LINK_INTEGRITY, _PVC_STATUS = (0x51, 0x01), (0x53, 0x03), (0x57, 0x07)
_EXTENSION = 0x80
_DELETED, _ACTIVE = 0x04, 0x02


class Report(IntEnum):
    FULL = 0
    LINK_INTEGRITY = 1
    SINGLE_PVC = 2
    # FRF.1.2: one part of a full report that is too long for a frame. The last part is FULL.
    FULL_CONTINUED = 4


class Message(NamedTuple):
    type: int
    report: int | None
    send_sequence: int | None
    receive_sequence: int | None
    states: dict[int, str]


def is_lmi(frame: bytes) -> bool:
    return (
        len(frame) >= 6
        and (frame[0] & 1, frame[1] & 1) == (0, 1)
        and (frame[0] >> 2) << 4 | frame[1] >> 4 in _MANAGEMENT_DLCIS
        and frame[2] & ~_POLL_BIT == _UNNUMBERED_INFORMATION
        and frame[3] in (_Q933, _CISCO)
        and frame[4] == 0
        and frame[5] in (STATUS_ENQUIRY, STATUS, UPDATE_STATUS)
    )


def decode_lmi(frame: bytes) -> Message:
    """Of a frame for which `is_lmi` holds. Raises ValueError if it is malformed."""
    report = send = receive = None
    states = {}
    at = 6
    while at < len(frame):
        element = frame[at]
        # An element of one octet, such as the locking shift.
        if element & 0x80:
            at += 1
            continue
        if at + 2 > len(frame) or at + 2 + frame[at + 1] > len(frame):
            raise ValueError(f"the LMI element 0x{element:02x} runs past the end of the frame")
        content = frame[at + 2 : at + 2 + frame[at + 1]]
        at += 2 + len(content)
        if element in _REPORT_TYPE:
            report = _at_least(1, content, "report type")[0]
        elif element in _LINK_INTEGRITY:
            send, receive = _at_least(2, content, "link integrity")[:2]
        elif element in _PVC_STATUS:
            dlci, flags = _pvc(_at_least(3, content, "PVC status"), cisco=frame[3] == _CISCO)
            states[dlci] = "deleted" if flags & _DELETED else "active" if flags & _ACTIVE else "inactive"
    if frame[5] == STATUS_ENQUIRY and send is None:
        raise ValueError("the LMI enquiry has no link integrity element")
    return Message(frame[5], report, send, receive, states)


def _at_least(size: int, content: bytes, name: str) -> bytes:
    if len(content) < size:
        raise ValueError(f"the LMI {name} element has {len(content)} octets, and needs {size}")
    return content


def _pvc(content: bytes, cisco: bool) -> tuple[int, int]:
    # Cisco writes the DLCI as a plain number, and uses no extension bits. Some test gear sends Annex A's layout.
    if cisco and not content[2] & _EXTENSION and int.from_bytes(content[:2]) < 1_024:
        return int.from_bytes(content[:2]), content[2]
    dlci = (content[0] & 0x3F) << 4 | (content[1] >> 3) & 0x0F
    if content[1] & _EXTENSION:
        return dlci, content[2]
    raise ValueError("the LMI PVC status element has a DLCI of more than 10 bits, which is not supported")
