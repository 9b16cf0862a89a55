"""Withdrawals added by command or over HTTP, as entries, with the evidence that replaces what they withdraw."""

import base64
from typing import Any, Self

from monitor.config.values import Section
from monitor.config.withdrawal import Withdrawal
from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.ledger import codec
from monitor.ledger.entries import Entry, EntryReader

KIND = "withdrawal"


class Replacement(Section):
    """Records, judged when the withdrawal was added. It is kept in the entry, so that it is cancelled with it."""

    origin: str
    records: int
    # The connection and the stream of each lane.
    lanes: tuple[tuple[str, str], ...]
    packed: str

    @classmethod
    def of(cls, origin: str, records: int, catalog: Catalog, evidence: Evidence) -> Self:
        lanes = tuple(map(catalog.name, range(len(catalog))))
        packed = base64.b64encode(codec.encode(evidence)).decode()
        return cls(origin=origin, records=records, lanes=lanes, packed=packed)

    def unpacked(self) -> tuple[Catalog, Evidence]:
        catalog = Catalog()
        for connection, stream in self.lanes:
            catalog.lane(connection, stream)
        return catalog, codec.decode(base64.b64decode(self.packed))


class StoredWithdrawal(Withdrawal):
    """A withdrawal in force, with who added it and when."""

    id: int
    added_by: str
    added_at: int
    replaced_with: Replacement | None = None

    def replacement(self) -> tuple[Catalog, Evidence] | None:
        """It speaks only of the withdrawal's own streams and range."""
        return self.replaced_with.unpacked() if self.replaced_with else None


class WithdrawalEntry(Entry):
    def as_json(self) -> dict[str, Any]:
        replacement = self.definition.get("replaced_with")
        shown = replacement and {"origin": replacement["origin"], "records": replacement["records"]}
        return super().as_json() | {"replaced_with": shown}


def definition(withdrawal: Withdrawal, zone: str, replacement: Replacement | None = None) -> dict[str, Any]:
    """Pins the withdrawal to `zone` if it names none, so that a new `timezone` does not move it."""
    return withdrawal.model_dump(mode="json") | {
        "timezone": withdrawal.timezone or zone,
        "replaced_with": replacement.model_dump(mode="json") if replacement else None,
    }


def in_force(entries: EntryReader) -> list[StoredWithdrawal]:
    """The oldest first: each lies over those before it."""
    return [
        StoredWithdrawal(**each.definition, id=each.id, added_by=each.added_by, added_at=each.added_at)
        for each in entries.in_force(KIND)
    ]
