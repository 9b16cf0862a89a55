"""Kafka messages that were gone before the monitor could read them."""

from typing import Any, Literal, NamedTuple

from monitor.ledger.entries import Entries, Entry, EntryReader
from monitor.parsing.zones import utc_text

KIND = "loss"

# Deleted by retention or by hand; skipped by a new group under `latest`; the topic made anew; the log cut short;
# a batch that fails its checksum.
Cause = Literal["deleted", "skipped", "recreated", "truncated", "damaged"]
_EVENTS = {
    "deleted": "messages were deleted that this ledger has no note of reading",
    "recreated": "the topic was deleted and created again",
    "truncated": "the log was cut short",
}


class Loss(NamedTuple):
    topic: str
    partition: int
    cause: Cause
    # The first offset that was not read.
    offset: int
    # None where Kafka no longer shows how many there were, if any.
    messages: int | None
    # They were sent in this time. It starts at 0 if the partition had never been read to its end.
    start: int
    end: int

    def in_words(self) -> str:
        place = f"Kafka topic {self.topic}, partition {self.partition}"
        if self.messages is not None:
            amount = "1 message was" if self.messages == 1 else f"{self.messages:,} messages were"
            return f"{place}: {amount} {self.cause} before being read"
        return f"{place}: {_EVENTS[self.cause]}, so unread messages may be lost"

    def when(self) -> str:
        if self.start:
            return f"between {utc_text(self.start)} and {utc_text(self.end)}"
        return f"before {utc_text(self.end)}"


def keep(entries: Entries, loss: Loss, topic_id: str | None) -> bool:
    """False if it is known already: a worker may find it, and die before it has read past it."""
    key = f"{loss.topic}/{topic_id}/{loss.partition}/{loss.cause}/{loss.offset}/{loss.messages}"
    with entries.editing() as editor:
        if editor.all(KIND, key):
            return False
        editor.add(KIND, loss._asdict(), "availmon", key=key)
    return True


def losses_between(entries: EntryReader, start: int, end: int) -> list[Loss]:
    """Those whose messages may have been sent in this period."""
    losses = (Loss(**entry.definition) for entry in entries.in_force(KIND))
    return [loss for loss in losses if loss.start < end and loss.end >= start]


def as_json(entry: Entry) -> dict[str, Any]:
    loss = Loss(**entry.definition)
    times = {"start": utc_text(loss.start) if loss.start else None, "end": utc_text(loss.end)}
    return entry.as_json() | times | {"description": loss.in_words()}
