"""What a remote site's listeners say of themselves goes to the monitor as messages among their records."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

import msgspec

from monitor.ledger.hearing import Hearing, Name

HEARING_START = b'{"type":"hearing",'
# With the longest names, that is still less than a broker takes.
_NAMES_A_MESSAGE = 500


class _Report(msgspec.Struct):
    type: str
    connection: Name
    polled_seconds: int | None = None


def held_connections(records: Iterable[bytes]) -> Iterator[str]:
    """Of the status and alarm reports that hold until the next one."""
    for line in records:
        with suppress(msgspec.DecodeError):
            report = msgspec.json.decode(line, type=_Report)
            if report.type in ("status", "alarm") and not report.polled_seconds:
                yield report.connection


def packed(hearing: Hearing) -> Iterator[bytes]:
    names = iter(hearing.fed.items())
    while some := dict(islice(names, _NAMES_A_MESSAGE)):
        yield msgspec.json.encode(Hearing(hearing.source, some))
    yield msgspec.json.encode(Hearing(hearing.source, stretches=hearing.stretches))
