"""Bytes in, batches of evidence out. A bad record is set aside with its origin and reason, and costs no neighbour."""

import json
import time
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from monitor.config.model import Config
from monitor.intake.admission import Admission
from monitor.intake.decoder import Decoder, clean_pieces, pieces
from monitor.intake.delivery import TOO_MANY_REJECTS
from monitor.intake.known import KnownConnections
from monitor.ledger.batch import Batch, Counts, Reject
from monitor.parsing import limits
from monitor.parsing.limits import MAX_MESSAGE_BYTES, size_text

# Judging has a fixed cost of about a thousand records, so it is done for many at once.
_JOINED_BYTES = 1 << 21
_WAITING_RECORDS = 4_096

# Words the rejects of some records, given the reasons by their place among them.
Rejecting = Callable[[dict[int, str]], list[Reject]]


class Intake:
    """`known` are the connections already in the ledger, which count toward `max_connections`.

    Records wait until there are enough to judge together, or until someone asks for the outcome.
    Not thread-safe. Each thread has an intake of its own, and they share one `KnownConnections`.
    """

    def __init__(
        self, config: Config, known: KnownConnections | Iterable[str] = (), clock: Callable[[], float] = time.time
    ) -> None:
        if not isinstance(known, KnownConnections):
            known = KnownConnections(known)
        self._decoder = Decoder()
        self._admission = Admission(config, known, clock)
        self._accepted = self._unrelated = 0
        self._rejects: list[Reject] = []
        self._waiting: list[Any] = []
        # Where each message or row begins among the waiting records, and how to reject records of it.
        self._firsts: list[int] = []
        self._rejecting: list[Rejecting] = []
        # What could not be read meanwhile, after how many of those messages or rows.
        self._unreadable: list[tuple[int, Reject]] = []

    def reconfigure(self, config: Config) -> None:
        self.settle()
        self._admission.reconfigure(config)

    @property
    def rejects(self) -> list[Reject]:
        """Since the last `take`, in the order of the input."""
        self.settle()
        return self._rejects

    @property
    def counts(self) -> Counts:
        """Since the last `take`."""
        self.settle()
        return Counts(self._accepted, len(self._rejects), self._unrelated)

    def take(self) -> Batch:
        counts = self.counts
        batch = Batch(self._admission.catalog, self._admission.take(), self._rejects, counts)
        self._accepted, self._unrelated, self._rejects = 0, 0, []
        return batch

    def feed(self, data: bytes, origin: str, first_line: int = 1) -> None:
        """One record, JSON lines or a JSON array."""
        if len(data) > MAX_MESSAGE_BYTES:
            self.reject(data, origin, f"the message is larger than {size_text(MAX_MESSAGE_BYTES)}")
        elif (records := self._decoder.all_of(data)) is None:
            self._feed_one_by_one(data, origin, first_line)
        elif records:
            self._wait(records, partial(_rejects_of_message, data, origin, first_line, len(records)))

    def _feed_one_by_one(self, data: bytes, origin: str, first_line: int) -> None:
        most = self._rejected_so_far + limits.MAX_MESSAGE_REJECTS
        for raw, place in pieces(data, first_line):
            if self._rejected_so_far >= most:
                self.reject(data, origin, TOO_MANY_REJECTS)
                return
            try:
                self._wait([self._decoder.one(raw)], partial(_reject_of_record, raw, f"{origin}, {place}"))
            except ValueError as error:
                self.reject(raw, f"{origin}, {place}", str(error))

    @property
    def _rejected_so_far(self) -> int:
        return len(self._rejects) + len(self._unreadable)

    def feed_many(self, messages: Sequence[bytes], origin_of: Callable[[int], str]) -> None:
        """As `feed` for each, but small messages share one call of the decoder."""
        step = max(1, _JOINED_BYTES * len(messages) // (sum(map(len, messages)) or 1))
        for first in range(0, len(messages), step):
            group = messages[first : first + step]
            records = self._decoder.all_of(b"\n".join(group)) if len(group) > 1 else None
            if records is None or len(records) < len(group):
                for number, message in enumerate(group, first):
                    self.feed(message, origin_of(number))
            else:
                self._wait(records, partial(_rejects_of_messages, group, first, origin_of, len(records)))

    def offer(self, fields: dict[str, Any], origin: str) -> None:
        """One record that another reader has taken apart."""
        try:
            self._wait([self._decoder.from_fields(fields)], partial(_reject_of_record, fields, origin))
        except ValueError as error:
            self.reject(_raw(fields), origin, str(error))

    def reject(self, raw: bytes, origin: str, reason: str) -> None:
        if self._firsts:
            self._unreadable.append((len(self._firsts), Reject(raw, origin, reason)))
        else:
            self._keep(Reject(raw, origin, reason))

    def skip(self, amount: int = 1) -> None:
        """Counts input that is sound, and says nothing about availability."""
        self._unrelated += amount

    def _wait(self, records: list[Any], rejecting: Rejecting) -> None:
        self._firsts.append(len(self._waiting))
        self._rejecting.append(rejecting)
        self._waiting += records
        if len(self._waiting) >= _WAITING_RECORDS:
            self.settle()

    def settle(self) -> None:
        """Judges the records that wait."""
        if not self._firsts:
            return
        records, firsts, rejecting, rejects = self._waiting, self._firsts, self._rejecting, self._unreadable
        self._waiting, self._firsts, self._rejecting, self._unreadable = [], [], [], []
        by_source: dict[int, dict[int, str]] = defaultdict(dict)
        for place, reason in sorted(self._admit(records).items()):
            source = bisect_right(firsts, place) - 1
            by_source[source][place - firsts[source]] = reason
        for source, reasons in by_source.items():
            rejects += ((source, reject) for reject in rejecting[source](reasons))
        for _, reject in sorted(rejects, key=lambda each: each[0]):
            self._keep(reject)

    def _keep(self, reject: Reject) -> None:
        self._rejects.append(reject)

    def _admit(self, records: list[Any]) -> dict[int, str]:
        refused = self._admission.admit(records)
        self._accepted += len(records) - len(refused)
        return refused


def _reject_of_record(source: bytes | dict[str, Any], origin: str, reasons: dict[int, str]) -> list[Reject]:
    return [Reject(_raw(source), origin, reasons[0])]


def _rejects_of_message(data: bytes, origin: str, first_line: int, count: int, reasons: dict[int, str]) -> list[Reject]:
    found = clean_pieces(data, first_line, count)
    shown = list(reasons)[: limits.MAX_MESSAGE_REJECTS]
    rejects = [Reject(found[place][0], f"{origin}, {found[place][1]}", reasons[place]) for place in shown]
    return rejects + [Reject(data, origin, TOO_MANY_REJECTS)] * (len(shown) < len(reasons))


def _rejects_of_messages(
    messages: Sequence[bytes], first: int, origin_of: Callable[[int], str], count: int, reasons: dict[int, str]
) -> list[Reject]:
    found = [(raw, number, where) for number, each in enumerate(messages, first) for raw, where in pieces(each, 1)]
    if len(found) != count:
        # Some record is not alone on its line, so only the first of the messages can be named.
        found = [(raw, first, "or soon after") for raw, _ in clean_pieces(b"\n".join(messages), 1, count)]
    rejects = []
    for place, reason in reasons.items():
        raw, number, where = found[place]
        rejects.append(Reject(raw, f"{origin_of(number)}, {where}", reason))
    return rejects


def _raw(source: bytes | dict[str, Any]) -> bytes:
    return source if isinstance(source, bytes) else json.dumps(source, default=str).encode()
