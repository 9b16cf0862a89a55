"""Empties the outbox. Each receiver has one message under way at a time, on a thread of its own."""

import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from monitor.incidents import stored
from monitor.ledger import outbox
from monitor.ledger.outbox import Waiting
from monitor.ledger.store import Ledger
from monitor.notify.delivery import DeliveryError, Destination
from monitor.notify.messages import Message

log = logging.getLogger(__name__)

# A message is held for this long by the process that sends it, which renews that. If it dies, another takes over.
HELD, _RENEWED = 15, 5
LONGEST_PAUSE = 32
KEPT = 7 * 86_400


class Unsent(NamedTuple):
    """A receiver's waiting messages."""

    receiver: str
    messages: int
    since: int | None
    problem: str | None


class _Attempt(NamedTuple):
    message: Waiting
    body: bytes
    ticket: Future[str | None]


def in_background(destination: Destination, body: bytes, done: Callable[[], None]) -> Future[str | None]:
    ticket: Future[str | None] = Future()

    def deliver() -> None:
        try:
            ticket.set_result(destination.deliver(body))
        except DeliveryError as error:
            ticket.set_exception(error)
        except Exception as error:
            # Its text may quote the address.
            ticket.set_exception(DeliveryError(f"it could not be sent ({type(error).__name__})"))
        done()

    threading.Thread(target=deliver, name="notification", daemon=True).start()
    return ticket


class Sender:
    def __init__(self, ledger: Ledger, done: Callable[[], None]) -> None:
        """`done` is called when an attempt has ended, so that `turn` can be called at once."""
        self.unsent: list[Unsent] = []
        self._ledger, self._done = ledger, done
        # These are by receiver.
        self._attempts: dict[str, _Attempt] = {}
        self._failed_at: dict[str, int] = {}

    @property
    def is_busy(self) -> bool:
        return bool(self._attempts)

    def turn(self, destinations: Sequence[Destination], present: int, *, start_more: bool = True) -> None:
        """Never waits for a receiver. Raises StoreError."""
        names = {each.key: each.name for each in destinations}
        for key, attempt in list(self._attempts.items()):
            if attempt.ticket.done():
                self._settle(attempt, names.get(key, "that was removed"), present)
                del self._attempts[key]
            elif attempt.message.due_at - present <= HELD - _RENEWED:
                self._attempts[key] = attempt._replace(message=self._put_off(attempt.message, present + HELD)[0])
        waiting = self._waiting(present)
        by_receiver = [(each, [own for own in waiting if own.receiver == each.key]) for each in destinations]
        self.unsent = [
            Unsent(
                each.name, len(own), own[0].made_at if own else None, next(filter(None, (m.problem for m in own)), None)
            )
            for each, own in by_receiver
        ]
        for destination, own in by_receiver:
            # A receiver that is down is not tried with each of its messages at once.
            if start_more and destination.key not in self._attempts and self._failed_at.get(destination.key) != present:
                self._start(destination, own, present)

    def _waiting(self, present: int) -> list[Waiting]:
        with self._ledger.database.reading() as connection:
            waiting = outbox.waiting(connection)
        if old := [each.id for each in waiting if present - each.made_at > KEPT]:
            log.error("%d notifications were given up, since nobody took them in a week", len(old))
            with self._ledger.database.writing() as (connection, _):
                outbox.remove(connection, old)
        return [each for each in waiting if present - each.made_at <= KEPT]

    def _start(self, destination: Destination, waiting: Sequence[Waiting], present: int) -> None:
        first_on_topic = {each.topic: each for each in reversed(waiting)}.values()
        # A time far ahead is from a clock that has been set back.
        due = [each for each in first_on_topic if not present < each.due_at <= present + 2 * LONGEST_PAUSE]
        if due:
            message, body = self._put_off(
                min(due, key=lambda each: (each.due_at, each.position)), present + HELD, tried=1
            )
            if body:
                self._attempts[destination.key] = _Attempt(message, body, in_background(destination, body, self._done))

    def _put_off(self, message: Waiting, until: int, tried: int = 0) -> tuple[Waiting, bytes | None]:
        changed = message._replace(due_at=until, tries=message.tries + tried)
        with self._ledger.database.writing() as (connection, _):
            return changed, outbox.change(connection, message, due_at=until, tries=changed.tries)

    def _settle(self, attempt: _Attempt, receiver: str, present: int) -> None:
        message = attempt.message
        with stored.editing(self._ledger) as editor:
            if error := attempt.ticket.exception():
                pause = min(2 ** min(message.tries - 1, 10), LONGEST_PAUSE)
                # Those that have waited long fall due together, and so go out in their order.
                outbox.change(editor.connection, message, due_at=present + pause - present % pause, problem=str(error))
                if message.receiver not in self._failed_at:
                    log.error("notification receiver %s: %s. Its messages wait, and are tried again", receiver, error)
                self._failed_at[message.receiver] = present
                return
            outbox.remove(editor.connection, [message.id])
            if ticket := attempt.ticket.result():
                incidents = map(editor.get, msgspec.json.decode(attempt.body, type=Message).incidents)
                if new := [
                    replace(each, ticket=ticket, ticket_by="webhook") for each in incidents if each and not each.ticket
                ]:
                    editor.write(new, present)
        if self._failed_at.pop(message.receiver, None):
            log.info("notification receiver %s takes messages again", receiver)
