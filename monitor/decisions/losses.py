"""Losses of Kafka's messages. The monitor adds them, and a person cancels one that has been made good."""

from typing import Any

from monitor.decisions.kind import Cancellable, Said
from monitor.ledger import losses
from monitor.ledger.entries import Entry


class _LossEntry(Entry):
    def as_json(self) -> Said:
        return losses.as_json(Entry._make(self))


def _facts(loss: Said) -> tuple[str, dict[str, Any]]:
    sent = f"between {loss['start']} and {loss['end']}" if loss["start"] else f"before {loss['end']}"
    return loss["description"], {"sent": sent, "offset": str(loss["offset"])}


LOSSES = Cancellable(noun=losses.KIND, entry_type=_LossEntry, facts=_facts)
