"""How the items that a reader yields reach the intake."""

from collections.abc import Iterable
from typing import Any, Protocol

from monitor.formats.items import Decoded, Item, JsonLines, JsonObjects, NoOutages, Rejected, Tabular, Unrelated
from monitor.intake.intake import TOO_MANY_REJECTS, Intake
from monitor.parsing import limits


class Receiver(Protocol):
    """What a collector sends to: an intake, or the way to one from a remote site."""

    def offer(self, fields: dict[str, Any], origin: str) -> None: ...
    def reject(self, raw: bytes, origin: str, reason: str) -> None: ...
    def skip(self, amount: int = 1) -> None: ...


def deliver_one(item: Item, receiver: Receiver) -> None:
    """For a reader that yields single records, as that of syslog does."""
    if isinstance(item, Decoded):
        receiver.offer(*item)
    elif isinstance(item, Unrelated):
        receiver.skip(item.amount)
    elif isinstance(item, Rejected):
        receiver.reject(*item)


def deliver(items: Iterable[Item], intake: Intake) -> None:
    for item in items:
        if isinstance(item, JsonLines):
            intake.feed(*item)
        elif isinstance(item, Tabular | JsonObjects):
            intake.offer_many(item)
        elif isinstance(item, NoOutages):
            intake.note_list()
        else:
            deliver_one(item, intake)


def size_of(item: Item) -> int:
    """About how many records it stands for."""
    return item.size if isinstance(item, Tabular) else len(item.objects) if isinstance(item, JsonObjects) else 1


def deliver_message(items: Iterable[Item], intake: Intake, message: bytes, origin: str) -> None:
    """A message's rejects are all held in memory. Past the limit, it is kept whole in place of the rest."""
    # Asking for the counts makes the intake judge what waits, which is too slow to do for each item.
    step = max(1, limits.MAX_MESSAGE_REJECTS // 100)
    most = None
    unchecked = 1
    for item in items:
        if unchecked >= step:
            unchecked, rejected = 0, intake.counts.rejected
            most = rejected + limits.MAX_MESSAGE_REJECTS if most is None else most
            if rejected >= most:
                intake.reject(message, origin, TOO_MANY_REJECTS)
                return
        deliver((item,), intake)
        unchecked += size_of(item)
