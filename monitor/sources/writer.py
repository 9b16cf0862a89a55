"""The one way from a running monitor's sources into the ledger."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace

from monitor import doubts
from monitor.config.model import Config
from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.errors import StoreError
from monitor.intake.intake import Intake
from monitor.intake.known import KnownConnections
from monitor.intake.messages import Messages
from monitor.ledger.batch import Batch, Counts, Reject
from monitor.ledger.hearing import Hearing
from monitor.ledger.store import Ledger
from monitor.sources.fed import Fed
from monitor.sources.source import Witness, owns

log = logging.getLogger(__name__)

COMMIT_SECONDS = 0.25
_REJECT_LOG_SECONDS = 10

Work = Callable[[Intake, Messages], None]


class LedgerInlet:
    """Gathers evidence until the writer collects it. The writer never waits for one that is busy parsing."""

    def __init__(
        self, writer: "Writer", known: KnownConnections, source: str | None = None, witness: Witness | None = None
    ) -> None:
        self._writer, self._source, self._witness = writer, source, witness
        self._config = config = writer.config
        self._intake = Intake(config, known, witness.clock.now if witness else time.time)
        self._messages = Messages(config)
        self._fed = Fed()
        self._relayed: list[Hearing] = []
        self._lock = threading.Lock()
        self._missed_commit = False

    def relay(self, hearings: Iterable[Hearing]) -> None:
        """Those of remote listeners."""
        with self._lock:
            self._relayed += hearings

    def submit(self, work: Work, *, hand_over: bool = False) -> tuple[Counts, list[Reject]]:
        with self._lock:
            if (config := self._writer.config) is not self._config:
                self._intake.reconfigure(config)
                self._config, self._messages = config, Messages(config)
            before = self._intake.counts
            work(self._intake, self._messages)
            added = self._intake.counts.less(before), self._intake.rejects[before.rejected :]
            if hand_over or self._missed_commit:
                self._hand_over()
            return added

    def collect(self) -> None:
        if not self._lock.acquire(blocking=False):
            self._missed_commit = True
            return
        try:
            self._hand_over()
        finally:
            self._lock.release()

    def _hand_over(self) -> None:
        self._missed_commit = False
        has_records = self._intake.has_news
        hearings, self._relayed = self._relayed, []
        if self._witness and (own := self._witness.hearing(has_records)):
            hearings.append(own)
        if has_records or hearings:
            batch = self._intake.take()
            if self._source and (fed := self._fed.news_in(batch)):
                hearings.append(Hearing(self._source, fed))
            self._writer.ready.append(replace(batch, hearings=tuple(hearings)))


class Writer:
    """Safe to share between threads. Sources that commit at the same time share one write.

    While `problem` is set, a source must take no more input: that is what bounds memory when the store is away.
    """

    def __init__(self, ledger: Ledger, config: Config, observe: Callable[[float], None] = lambda _: None) -> None:
        """`observe` is told the seconds that each write took. A reload replaces `config`."""
        self.ledger, self.memory, self.config = ledger, ledger.memory, config
        self.problem: str | None = None
        self.stored = Counts()
        self.ready: deque[Batch] = deque()
        self._observe = observe
        self._known = KnownConnections.in_ledger(ledger)
        self._inlets: dict[tuple[str, Witness | None], LedgerInlet] = {}
        self._spare_inlets: list[LedgerInlet] = []
        self._unwritten: dict[Catalog, Batch] = {}
        self._commit_lock = threading.Lock()
        self._reject_logged_at = -float(_REJECT_LOG_SECONDS)

    def inlet(self, source: str, witness: Witness | None = None) -> LedgerInlet:
        if (source, witness) not in self._inlets:
            self._inlets[source, witness] = LedgerInlet(self, self._known, source, witness)
        return self._inlets[source, witness]

    def submit(self, work: Work) -> tuple[Counts, list[Reject]]:
        """For callers that come and go, such as HTTP requests: each borrows an inlet that is free."""
        try:
            inlet = self._spare_inlets.pop()
        except IndexError:
            inlet = LedgerInlet(self, self._known)
        try:
            return inlet.submit(work, hand_over=True)
        finally:
            self._spare_inlets.append(inlet)

    def expect(self, source: str, watermarks: Collection[str], first: int) -> None:
        self.ledger.watermarks.expect(watermarks, first, lambda name: not owns(source, name))

    def last_caught_up(self) -> int:
        return max(self.ledger.watermarks.all().values(), default=0)

    def commit(self, caught_up: Mapping[str, int] | None = None) -> None:
        """Makes what this thread submitted durable. After a StoreError it is still held, for the next call."""
        with self._commit_lock:
            self._gather()
            if not (self._unwritten or caught_up or self.problem or doubts.any_unstored()):
                return
            began = time.monotonic()
            try:
                self._write(caught_up)
            except StoreError as error:
                if self.problem is None:
                    log.error("%s. Input is paused until it can be written.", error)
                self.problem = str(error)
                raise
            self._observe(time.monotonic() - began)
            if self.problem is not None:
                log.info("the ledger can be written again")
            self.problem = None

    def _gather(self) -> None:
        for inlet in list(self._inlets.values()):
            inlet.collect()
        for _ in range(len(self.ready)):
            batch = self.ready.popleft()
            earlier = self._unwritten.get(batch.catalog)
            self._unwritten[batch.catalog] = earlier.then(batch) if earlier else batch

    def _write(self, caught_up: Mapping[str, int] | None) -> None:
        batches = list(self._unwritten.values()) or [Batch(Catalog(), Evidence())]
        for batch in batches:
            # A watermark vouches for all the batches, so it goes with the last.
            self.ledger.append(batch, caught_up if batch is batches[-1] else None)
            self._unwritten.pop(batch.catalog, None)
            self.stored = self.stored.plus(batch.counts)
            self._log(batch.rejects)

    def _log(self, rejects: list[Reject]) -> None:
        if rejects and time.monotonic() - self._reject_logged_at >= _REJECT_LOG_SECONDS:
            self._reject_logged_at = time.monotonic()
            first, total = rejects[0], self.stored.rejected
            log.warning("rejected %s: %s (%d so far; see `availmon rejects list`)", first.origin, first.reason, total)
