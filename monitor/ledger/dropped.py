"""What is remembered of the time before the limit of `retention`."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from monitor.ledger import memory
from monitor.ledger.batch import Batch
from monitor.spans.sets import lane_of, second_of

_RELOADED, _OUTAGES = "retention/reloaded", "retention/open outages"

# The kind of subject, its name, and the outage's first second.
OutageStart = tuple[str, str, int]


def reloaded(connection: Connection) -> dict[str, int]:
    """By connection: the first second before the limit that records have spoken for since the limit was set."""
    return memory.read(connection, _RELOADED, {})


def outage_starts(connection: Connection) -> list[OutageStart]:
    """Of the outages that were open at the limit."""
    return memory.read(connection, _OUTAGES, [])


def note_reloaded(connection: Connection, batch: Batch, limit: int) -> None:
    keys = np.concatenate([keys[second_of(keys) < limit] for keys in batch.evidence.positions()])
    if not len(keys):
        return
    earliest = np.full(len(batch.catalog.connections), limit)
    np.minimum.at(earliest, batch.catalog.owners[lane_of(keys)], second_of(keys))
    known, names = reloaded(connection), batch.catalog.connections
    found = ((names[number], int(earliest[number])) for number in np.flatnonzero(earliest < limit).tolist())
    if earlier := {name: second for name, second in found if second < known.get(name, limit)}:
        memory.write(connection, _RELOADED, known | earlier)


def note_outage_starts(connection: Connection, starts: Sequence[OutageStart]) -> None:
    memory.write(connection, _OUTAGES, list(starts) or None)


def forget_reloaded(connection: Connection) -> None:
    memory.write(connection, _RELOADED, None)
