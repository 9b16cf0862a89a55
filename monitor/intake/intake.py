"""Bytes in, batches of evidence out. A bad record is set aside with its origin and reason, and costs no neighbour."""

import json
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from monitor.config.model import Config
from monitor.intake.admission import Admission
from monitor.intake.decoder import Decoder, pieces
from monitor.intake.delivery import TOO_MANY_REJECTS
from monitor.intake.known import KnownConnections
from monitor.ledger.batch import Batch, Counts, Reject
from monitor.parsing import limits
from monitor.parsing.limits import MAX_MESSAGE_BYTES, size_text

# Small enough that the decoded records stay in the processor's cache.
_JOINED_BYTES = 1 << 16


class Intake:
    """`known` are the connections already in the ledger, which count toward `max_connections`.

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
        self.rejects: list[Reject] = []

    def reconfigure(self, config: Config) -> None:
        self._admission.reconfigure(config)

    @property
    def counts(self) -> Counts:
        """Since the last `take`."""
        return Counts(self._accepted, len(self.rejects), self._unrelated)

    @property
    def pending(self) -> int:
        return self._accepted + len(self.rejects)

    def take(self) -> Batch:
        batch = Batch(self._admission.catalog, self._admission.take(), self.rejects, self.counts)
        self._accepted, self._unrelated, self.rejects = 0, 0, []
        return batch

    def feed(self, data: bytes, origin: str, first_line: int = 1) -> None:
        """One record, JSON lines or a JSON array."""
        if len(data) > MAX_MESSAGE_BYTES:
            self.reject(data, origin, f"the message is larger than {size_text(MAX_MESSAGE_BYTES)}")
        elif not self._feed_clean(data):
            most = len(self.rejects) + limits.MAX_MESSAGE_REJECTS
            for raw, place in pieces(data, first_line):
                if len(self.rejects) >= most:
                    self.reject(data, origin, TOO_MANY_REJECTS)
                    return
                try:
                    self._admission.admit_one(self._decoder.one(raw))
                    self._accepted += 1
                except ValueError as error:
                    self.reject(raw, f"{origin}, {place}", str(error))

    def feed_many(self, messages: Sequence[bytes], origin_of: Callable[[int], str]) -> None:
        """As `feed` for each, but small messages share one call of the decoder."""
        step = max(1, _JOINED_BYTES * len(messages) // (sum(map(len, messages)) or 1))
        for first in range(0, len(messages), step):
            group = messages[first : first + step]
            if len(group) == 1 or not self._feed_clean(b"\n".join(group), at_least=len(group)):
                for number, message in enumerate(group, first):
                    self.feed(message, origin_of(number))

    def _feed_clean(self, data: bytes, at_least: int = 0) -> bool:
        records = self._decoder.all_of(data)
        if records is None or len(records) < at_least:
            return False
        try:
            self._admission.admit(records, self._decoder.types)
        except ValueError:
            return False
        self._accepted += len(records)
        return True

    def offer(self, fields: dict[str, Any], origin: str) -> None:
        """One record that another reader has taken apart."""
        try:
            self._admission.admit_one(self._decoder.from_fields(fields))
            self._accepted += 1
        except ValueError as error:
            self.reject(json.dumps(fields, default=str).encode(), origin, str(error))

    def reject(self, raw: bytes, origin: str, reason: str) -> None:
        self.rejects.append(Reject(raw, origin, reason))

    def skip(self, amount: int = 1) -> None:
        """Counts input that is sound, and says nothing about availability."""
        self._unrelated += amount
