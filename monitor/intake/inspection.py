"""Stands in for the intake, to tell what it would make of some input."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import msgspec

from monitor.config.model import Config
from monitor.formats.items import Rejected
from monitor.intake.admission import Admission
from monitor.intake.decoder import Decoder, pieces
from monitor.intake.known import KnownConnections
from monitor.ledger.batch import Counts
from monitor.parsing.zones import utc_text
from monitor.records.fields import FIELDS, TIMES
from monitor.records.types import Errors, Record

_EVIDENCE_KEPT = 100_000


class Inspection:
    """Keeps counts and the first `most` records and rejects. `on_record` sees every record."""

    def __init__(self, config: Config, most: int, on_record: Callable[[dict[str, Any]], None] | None = None) -> None:
        self.types: Counter[str] = Counter()
        self.connections: set[str] = set()
        self.records: list[dict[str, Any]] = []
        self.rejects: list[Rejected] = []
        self.accepted = self.rejected = self.unrelated = 0
        self.first: int | None = None
        self.last: int | None = None
        self._most = most
        self._on_record = on_record
        self._decoder = Decoder()
        self._admission = Admission(config, KnownConnections())

    @property
    def counts(self) -> Counts:
        return Counts(self.accepted, self.rejected, self.unrelated)

    def feed(self, data: bytes, origin: str, first_line: int = 1) -> None:
        for raw, place in pieces(data, first_line):
            try:
                self._admit(self._decoder.one(raw))
            except ValueError as error:
                self.reject(raw, f"{origin}, {place}", str(error))

    def offer(self, fields: dict[str, Any], origin: str) -> None:
        try:
            self._admit(self._decoder.from_fields(fields))
        except ValueError as error:
            self.reject(msgspec.json.encode(fields), origin, str(error))

    def reject(self, raw: bytes, origin: str, reason: str) -> None:
        self.rejected += 1
        if len(self.rejects) < self._most:
            self.rejects.append(Rejected(raw, origin, reason))

    def skip(self, amount: int = 1) -> None:
        self.unrelated += amount

    def _admit(self, record: Record) -> None:
        self._admission.admit_one(record)
        self.accepted += 1
        if self.accepted % _EVIDENCE_KEPT == 0:
            self._admission.take()
        kind = type(record).__name__.lower()
        times = {
            name: self._admission.times.millisecond(time)
            for name in TIMES
            if (time := getattr(record, name, None)) is not None
        }
        first, last = min(times.values()) // 1_000, max(times.values()) // 1_000
        connection = self._admission.name_of(record.connection)
        self.types[kind] += 1
        self.connections.add(connection)
        self.first = first if self.first is None else min(self.first, first)
        self.last = last if self.last is None else max(self.last, last)
        if self._on_record or len(self.records) < self._most:
            fields = self._in_our_form(record, kind) | {"connection": connection}
            fields |= {name: _time_text(millisecond) for name, millisecond in times.items()}
            self.records += [fields] * (len(self.records) < self._most)
            if self._on_record:
                self._on_record(fields)

    def _in_our_form(self, record: Record, kind: str) -> dict[str, Any]:
        fields = {"type": kind} | {name: getattr(record, name) for name in FIELDS[kind]}
        if isinstance(record, Errors):
            defect = self._admission.defect_in(record.defect)
            fields |= {
                "defect": defect and (defect.name or defect.present),
                "seconds": None if record.seconds == 1 else record.seconds,
            }
        return {name: value for name, value in fields.items() if value is not None}

    def finish(self) -> None:
        """Raises the doubts that show only in many records together."""
        self._admission.take()


def _time_text(millisecond: int) -> str:
    second, fraction = divmod(millisecond, 1_000)
    return utc_text(second).replace("Z", f".{fraction:03}Z" if fraction else "Z")
