"""An intake that stores nothing, and tells what it makes of some input."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from monitor.config.model import Config
from monitor.intake.intake import Intake
from monitor.ledger.batch import Counts, Reject
from monitor.parsing.zones import utc_text
from monitor.records.fields import FIELDS, TIMES
from monitor.records.types import type_of

_EVIDENCE_KEPT = 100_000


class Inspection(Intake):
    """Keeps counts and the first `most` records and rejects. `on_record` sees every record."""

    def __init__(self, config: Config, most: int, on_record: Callable[[dict[str, Any]], None] | None = None) -> None:
        super().__init__(config)
        self._most, self._on_record = most, on_record
        self._types: Counter[str] = Counter()
        self._connections: set[str] = set()
        self._records: list[dict[str, Any]] = []
        self._span: list[int] = []
        self._rejects_dropped = self._since_take = 0

    @property
    def counts(self) -> Counts:
        return super().counts.plus(Counts(rejected=self._rejects_dropped))

    @property
    def accepted(self) -> int:
        return self.counts.accepted

    @property
    def rejected(self) -> int:
        return self.counts.rejected

    @property
    def unrelated(self) -> int:
        return self.counts.unrelated

    @property
    def types(self) -> Counter[str]:
        self.settle()
        return self._types

    @property
    def connections(self) -> set[str]:
        self.settle()
        return self._connections

    @property
    def records(self) -> list[dict[str, Any]]:
        self.settle()
        return self._records

    @property
    def span(self) -> list[int]:
        """The first and the last second that records name. Empty if there were none."""
        self.settle()
        return self._span

    def finish(self) -> None:
        """Raises the doubts that show only in many records together."""
        self.settle()
        self._admission.take()

    def _keep(self, reject: Reject) -> None:
        if len(self._rejects) < self._most:
            self._rejects.append(reject)
        else:
            self._rejects_dropped += 1

    def _admit(self, records: list[Any]) -> dict[int, str]:
        refused = super()._admit(records)
        for place, record in enumerate(records):
            if place not in refused:
                self._note(record)
        self._since_take += len(records)
        if self._since_take >= _EVIDENCE_KEPT:
            self._since_take = 0
            self._admission.take()
        return refused

    def _note(self, record: Any) -> None:
        given = {name: getattr(record, name, None) for name in TIMES}
        times = {name: self._admission.times.millisecond(time) for name, time in given.items() if time is not None}
        seconds = [*self._span, *(millisecond // 1_000 for millisecond in times.values())]
        self._span = [min(seconds), max(seconds)]
        connection = self._admission.connections.name_of(record.connection)
        self._types[type_of(record)] += 1
        self._connections.add(connection)
        if self._on_record or len(self._records) < self._most:
            fields = self._in_our_form(record) | {"connection": connection}
            fields |= {name: _time_text(millisecond) for name, millisecond in times.items()}
            self._records += [fields] * (len(self._records) < self._most)
            if self._on_record:
                self._on_record(fields)

    def _in_our_form(self, record: Any) -> dict[str, Any]:
        kind = type_of(record)
        fields = {"type": kind} | {name: getattr(record, name) for name in FIELDS[kind]}
        if kind == "errors":
            defect = self._admission.defect_in(record.defect)
            fields["defect"] = defect and (defect.name or defect.present)
            fields["seconds"] = None if record.seconds == 1 else record.seconds
        return {name: value for name, value in fields.items() if value is not None}


def _time_text(millisecond: int) -> str:
    second, fraction = divmod(millisecond, 1_000)
    return utc_text(second).replace("Z", f".{fraction:03}Z" if fraction else "Z")
