"""An intake for rejected records, which judges many together and tells how each of them fared."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from monitor.config.model import Config
from monitor.formats.items import Item
from monitor.intake.delivery import deliver_message
from monitor.intake.intake import Intake, Rejecting
from monitor.intake.known import KnownConnections
from monitor.ledger.batch import Counts, Reject
from monitor.records.types import type_of


@dataclass(slots=True)
class Outcome:
    """Of one reject, which may be a whole message. It is complete once the intake has settled."""

    accepted: int = 0
    unrelated: int = 0
    lists_outages: bool = False
    refused: list[Reject] = field(default_factory=list)


class Retrial(Intake):
    """Its batches hold no rejects. Those are in the outcomes."""

    def __init__(self, config: Config, known: KnownConnections) -> None:
        super().__init__(config, known)
        self._outcome = Outcome()

    def retry(self, items: Iterable[Item], raw: bytes, origin: str) -> Outcome:
        self._outcome = Outcome()
        deliver_message(items, self, raw, origin)
        return self._outcome

    @property
    def counts(self) -> Counts:
        return super().counts._replace(rejected=self._rejected_so_far)

    @property
    def _rejected_so_far(self) -> int:
        return len(self._outcome.refused)

    def reject(self, raw: bytes, origin: str, reason: str) -> None:
        self._outcome.refused.append(Reject(raw, origin, reason))

    def skip(self, amount: int = 1) -> None:
        super().skip(amount)
        self._outcome.unrelated += amount

    def _wait(self, records: list[Any], rejecting: Rejecting) -> None:
        self._outcome.accepted += len(records)
        self._outcome.lists_outages |= "outage" in map(type_of, records)
        super()._wait(records, partial(_refuse, self._outcome, rejecting))


def _refuse(outcome: Outcome, rejecting: Rejecting, reasons: dict[int, str]) -> list[Reject]:
    outcome.accepted -= len(reasons)
    outcome.refused += rejecting(reasons)
    return []
