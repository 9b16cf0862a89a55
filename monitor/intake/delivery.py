"""How the items that a reader yields reach the intake."""

from collections.abc import Iterable
from typing import Any, Protocol

from monitor.formats.items import Decoded, Item, JsonLines, Many, NoOutages, Rejected, Unrelated
from monitor.ledger.batch import Counts
from monitor.parsing import limits

TOO_MANY_REJECTS = (
    f"the message has more bad records than the limit of {limits.MAX_MESSAGE_REJECTS:,}, and the rest was not read"
)


class Receiver(Protocol):
    @property
    def counts(self) -> Counts: ...
    def feed(self, data: bytes, origin: str, first_line: int = 1) -> None: ...
    def offer(self, fields: dict[str, Any], origin: str) -> None: ...
    def reject(self, raw: bytes, origin: str, reason: str) -> None: ...
    def skip(self, amount: int = 1) -> None: ...
    def note_list(self) -> None: ...


def deliver(items: Iterable[Item], intake: Receiver) -> None:
    for item in items:
        if isinstance(item, Decoded):
            intake.offer(*item)
        elif isinstance(item, Many):
            _deliver_many(item, intake)
        elif isinstance(item, JsonLines):
            intake.feed(*item)
        elif isinstance(item, Unrelated):
            intake.skip(item.amount)
        elif isinstance(item, Rejected):
            intake.reject(*item)
        elif isinstance(item, NoOutages):
            intake.note_list()


def _deliver_many(many: Many, intake: Receiver) -> None:
    # A receiver that only passes records on takes them one at a time.
    if offer_many := getattr(intake, "offer_many", None):
        offer_many(many)
    else:
        deliver(map(many.one, range(len(many.rows))), intake)


def size_of(item: Item) -> int:
    """About how many records it stands for."""
    return len(item.rows) if isinstance(item, Many) else 1


def deliver_message(items: Iterable[Item], intake: Receiver, message: bytes, origin: str) -> None:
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
