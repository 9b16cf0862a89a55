"""Stands in for the intake, to tell what it would make of some input."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import msgspec

from monitor.config.model import Config
from monitor.config.values import check_name
from monitor.formats.items import Rejected
from monitor.intake.admission import Admission
from monitor.intake.decoder import Decoder, pieces
from monitor.intake.known import KnownConnections
from monitor.ledger.batch import Counts
from monitor.parsing.zones import utc_text
from monitor.records.types import TYPES, Record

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
        millisecond = self._admission.times.millisecond(record.time)
        second = millisecond // 1_000
        self.types[kind] += 1
        self.connections.add(check_name(record.connection))
        self.first = second if self.first is None else min(self.first, second)
        self.last = second if self.last is None else max(self.last, second)
        if self._on_record or len(self.records) < self._most:
            fields = _in_our_form(record, kind, millisecond)
            self.records += [fields] * (len(self.records) < self._most)
            if self._on_record:
                self._on_record(fields)


def _in_our_form(record: Record, kind: str, millisecond: int) -> dict[str, Any]:
    second, fraction = divmod(millisecond, 1_000)
    fields = {name: value for name in TYPES[kind].__struct_fields__ if (value := getattr(record, name)) is not None}
    if kind == "errors" and fields["seconds"] == 1:
        del fields["seconds"]
    time = utc_text(second).replace("Z", f".{fraction:03}Z" if fraction else "Z")
    return {"type": kind} | fields | {"connection": check_name(record.connection), "time": time}
