"""Incidents in the ledger."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from monitor.incidents.model import Incident, Kind
from monitor.ledger import incidents as rows
from monitor.ledger import notes
from monitor.ledger.database import storable
from monitor.ledger.entries import EntryEditor
from monitor.ledger.store import Ledger

_HOUR = 3_600
_decoder = msgspec.json.Decoder(Incident)


def _encoded(incident: Incident) -> bytes:
    return zlib.compress(msgspec.json.encode(incident), 1)


def _decoded(data: bytes) -> Incident:
    return _decoder.decode(zlib.decompress(data))


def read(connection: Connection, low: int, high: int, changed_after: int = 0) -> dict[str, Incident]:
    """By id: those that touch the time from `low` to `high`."""
    return {each.id: each for each in map(_decoded, rows.read(connection, low, high, changed_after))}


def get(connection: Connection, name: str) -> Incident | None:
    data = rows.get(connection, storable(name))
    return _decoded(data) if data else None


def last_moment(incident: Incident) -> int | None:
    """None while it is open."""
    return incident.end and max(incident.end, incident.changed_at)


class Editor:
    """Holds the write lock."""

    def __init__(self, connection: Connection, entries: EntryEditor, retained_from: int) -> None:
        self.connection, self._entries, self._retained_from = connection, entries, retained_from

    def get(self, name: str) -> Incident | None:
        return get(self.connection, name)

    def around(self, moment: int) -> dict[str, Incident]:
        return read(self.connection, moment - _HOUR, moment + _HOUR)

    def write(self, incidents: Iterable[Incident], present: int) -> None:
        new = (replace(_with_ticket_noted(self._entries, each), changed_at=present) for each in incidents)
        found = [rows.IncidentRow(each.id, each.start, last_moment(each), _encoded(each)) for each in new]
        rows.write(self.connection, found, self._retained_from)


@contextmanager
def editing(ledger: Ledger) -> Iterator[Editor]:
    with ledger.database.writing() as (connection, head):
        yield Editor(connection, EntryEditor(connection, head.entry_changes), head.retained_from)


def _with_ticket_noted(entries: EntryEditor, incident: Incident) -> Incident:
    """As a note, a ticket reaches the reports. It goes on each outage that joins, too."""
    new = incident.members[incident.noted :]
    if not (incident.ticket and new) or incident.kind == Kind.SILENCE:
        return incident
    # One note has one moment for each name.
    while new:
        moments = {each.name: each.start for each in new}
        note = {"outages": moments, "ticket": incident.ticket, "cause": "", "text": "", "internal": False}
        entries.add(notes.KIND, note, incident.ticket_by)
        new = tuple(each for each in new if moments[each.name] != each.start)
    return replace(incident, noted=len(incident.members))
