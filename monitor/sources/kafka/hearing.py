"""What a remote site's listeners say of themselves goes to the monitor as messages among their records."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import msgspec

from monitor.ledger.hearing import Hearing, Name

HEARING_START = b'{"type":"hearing",'
# With the longest names, that is still less than a broker takes.
_NAMES_A_MESSAGE = 500


def held_connections(records: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """Of the status and alarm reports that hold until the next one."""
    for record in records:
        if record.get("type") in ("status", "alarm") and not record.get("polled_seconds"):
            with suppress(msgspec.ValidationError):
                yield msgspec.convert(record.get("connection"), Name)


def packed(hearing: Hearing) -> Iterator[bytes]:
    names = iter(hearing.fed.items())
    while some := dict(islice(names, _NAMES_A_MESSAGE)):
        yield msgspec.json.encode(Hearing(hearing.source, some))
    yield msgspec.json.encode(Hearing(hearing.source, stretches=hearing.stretches))
