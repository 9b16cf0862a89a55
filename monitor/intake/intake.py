"""Bytes in, batches of evidence out. A bad record is set aside with its origin and reason, and costs no neighbour."""

import json
import re
import time
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from monitor.config.model import Config
from monitor.formats.items import Many
from monitor.intake.admission import Admission
from monitor.intake.decoder import Decoder, clean_pieces, pieces
from monitor.intake.delivery import TOO_MANY_REJECTS
from monitor.intake.known import KnownConnections
from monitor.intake.runs import Lines, runs, runs_within
from monitor.ledger.batch import Batch, Counts, Reject
from monitor.parsing import limits
from monitor.parsing.limits import MAX_MESSAGE_BYTES, size_text

# Judging has a fixed cost of about a thousand records, so it is done for many at once.
_JOINED_BYTES = 1 << 21
_WAITING_RECORDS = 4_096
_LARGEST_JOINED_BYTES = 1 << 14
# In less than this, it does not pay to find the lines.
_FEW_BYTES = 2_048
_ARRAY = re.compile(rb"(?:\xef\xbb\xbf)?\s*\[")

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

    @property
    def has_news(self) -> bool:
        """Whether `take` would give anything to store."""
        return any(self.counts) or bool(self._admission.lists_loaded)

    def take(self) -> Batch:
        counts = self.counts
        loaded, self._admission.lists_loaded = self._admission.lists_loaded, 0
        batch = Batch(self._admission.catalog, self._admission.take(), self._rejects, counts, lists_loaded=loaded)
        self._accepted, self._unrelated, self._rejects = 0, 0, []
        return batch

    def feed(self, data: bytes, origin: str, first_line: int = 1) -> None:
        """One record, JSON lines or a JSON array."""
        if len(data) > MAX_MESSAGE_BYTES:
            self.reject(data, origin, f"the message is larger than {size_text(MAX_MESSAGE_BYTES)}")
        elif (records := self._decoder.all_of(data)) is None:
            self._feed_around_faults(data, origin, first_line)
        elif records:
            self._wait(records, partial(_rejects_of_message, data, origin, first_line, len(records)))

    def _feed_around_faults(self, data: bytes, origin: str, first_line: int) -> None:
        most = self._rejected_so_far + limits.MAX_MESSAGE_REJECTS
        for found in self._faulty_pieces(data, origin, first_line):
            for raw, place in found:
                if self._rejected_so_far >= most:
                    self.reject(data, origin, TOO_MANY_REJECTS)
                    return
                try:
                    self._wait([self._decoder.one(raw)], partial(_reject_of_record, raw, f"{origin}, {place}"))
                except ValueError as error:
                    self.reject(raw, f"{origin}, {place}", str(error))

    def _faulty_pieces(self, data: bytes, origin: str, first_line: int) -> Iterator[Iterator[tuple[bytes, str]]]:
        """What must be read one by one. The clean runs of lines in between are fed as it goes."""
        lines = Lines(data) if len(data) >= _FEW_BYTES and not _ARRAY.match(data) else None
        if lines is None or not any(lines.are_braced(range(line, line + 2)) for line in lines.all[:-1]):
            yield pieces(data, first_line)
            return

        def decode(run: range) -> list[Any] | None:
            records = self._decoder.all_of(lines.text(run)) if lines.are_braced(run) else None
            return records if records and len(records) == len(run) else None

        for run, records in runs_within(lines.all, decode):
            if records:
                self._wait(records, partial(_rejects_of_lines, lines, run, origin, first_line))
            else:
                # With a record before them, these lines cannot pass for a whole document.
                before = first_line + lines.lines_before(run.start) - 1
                yield islice(pieces(b"{}\n" + lines.text(run), before), 1, None)

    @property
    def _rejected_so_far(self) -> int:
        return len(self._rejects) + len(self._unreadable)

    def feed_many(self, messages: Sequence[bytes], origin_of: Callable[[int], str]) -> None:
        """As `feed` for each, but small messages share one call of the decoder."""
        size = sum(map(len, messages)) // (len(messages) or 1)
        step = 1 if size > _LARGEST_JOINED_BYTES else _JOINED_BYTES // (size or 1)

        def decode(run: range) -> list[Any] | None:
            records = self._decoder.all_of(b"\n".join(messages[run.start : run.stop])) if len(run) > 1 else None
            return records if records and len(records) >= len(run) else None

        for first in range(0, len(messages), step):
            for run, records in runs(range(first, min(first + step, len(messages))), decode):
                if records:
                    some = messages[run.start : run.stop]
                    self._wait(records, partial(_rejects_of_messages, some, run.start, origin_of, len(records)))
                else:
                    for number in run:
                        self.feed(messages[number], origin_of(number))

    def offer_many(self, many: Many) -> None:
        """As `offer` for each, but they share one call of the decoder."""

        def decode(run: range) -> list[Any] | None:
            data = many.as_json(run)
            return self._decoder.all_of(data) if data else None

        for run, records in runs(range(len(many.rows)), decode):
            if records:
                self._wait(records, partial(_rejects_of_many, many, run))
            else:
                for number in run:
                    self.offer(*many.one(number))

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

    def note_list(self) -> None:
        """A list of outages has come, and vouches for the time up to now."""
        self._admission.note_list()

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


def _rejects_of_many(many: Many, run: range, reasons: dict[int, str]) -> list[Reject]:
    found = (many.one(run[place]) for place in reasons)
    return [Reject(_raw(each.fields), each.origin, why) for each, why in zip(found, reasons.values(), strict=True)]


def _rejects_of_lines(lines: Lines, run: range, origin: str, first_line: int, reasons: dict[int, str]) -> list[Reject]:
    return [
        Reject(lines.text(run[place : place + 1]), f"{origin}, line {first_line + lines.lines_before(run[place])}", why)
        for place, why in reasons.items()
    ]


def _rejects_of_message(data: bytes, origin: str, first_line: int, count: int, reasons: dict[int, str]) -> list[Reject]:
    shown = dict(islice(reasons.items(), limits.MAX_MESSAGE_REJECTS))
    if lines := _one_to_a_line(data, count):
        rejects = _rejects_of_lines(lines, lines.all, origin, first_line, shown)
    else:
        found = clean_pieces(data, first_line, count)
        rejects = [Reject(found[place][0], f"{origin}, {found[place][1]}", reason) for place, reason in shown.items()]
    return rejects + [Reject(data, origin, TOO_MANY_REJECTS)] * (len(shown) < len(reasons))


def _rejects_of_messages(
    messages: Sequence[bytes], first: int, origin_of: Callable[[int], str], count: int, reasons: dict[int, str]
) -> list[Reject]:
    joined = b"\n".join(messages)
    rejects = []
    if lines := _one_to_a_line(joined, count):
        sizes = np.fromiter(map(len, messages), np.int64, len(messages)) + 1
        starts = sizes.cumsum() - sizes
        for place, reason in reasons.items():
            number = int(starts.searchsorted(lines.starts[place], "right")) - 1
            top = int(lines.starts.searchsorted(starts[number]))
            blank = joined.count(b"\n", starts[number], lines.starts[top])
            line = 1 + blank + lines.lines_before(place) - lines.lines_before(top)
            raw = lines.text(range(place, place + 1))
            rejects.append(Reject(raw, f"{origin_of(first + number)}, line {line}", reason))
        return rejects
    found = [(raw, number, where) for number, each in enumerate(messages, first) for raw, where in pieces(each, 1)]
    if len(found) != count:
        # Some record is not alone on its line, so only the first of the messages can be named.
        found = [(raw, first, "or soon after") for raw, _ in clean_pieces(joined, 1, count)]
    for place, reason in reasons.items():
        raw, number, where = found[place]
        rejects.append(Reject(raw, f"{origin_of(number)}, {where}", reason))
    return rejects


def _one_to_a_line(data: bytes, count: int) -> Lines | None:
    lines = Lines(data) if len(data) >= _FEW_BYTES else None
    return lines if lines and len(lines.all) == count and lines.are_braced(lines.all) else None


def _raw(source: bytes | dict[str, Any]) -> bytes:
    return source if isinstance(source, bytes) else json.dumps(source, default=str).encode()
