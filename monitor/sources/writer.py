"""The one way from a running monitor's sources into the ledger."""

import logging
import threading
import time
from collections.abc import Callable, Mapping

from monitor.config.model import Config
from monitor.errors import StoreError
from monitor.intake.intake import Intake
from monitor.intake.messages import Messages
from monitor.ledger.batch import Batch, Counts, Reject
from monitor.ledger.store import Ledger

log = logging.getLogger(__name__)

_REJECT_LOG_SECONDS = 10


class Writer:
    """Safe to share between threads. Sources that commit at the same time share one write.

    While `problem` is set, a source must take no more input: that is what bounds memory when the store is away.
    """

    def __init__(self, ledger: Ledger, config: Config, observe: Callable[[float], None] = lambda _: None) -> None:
        """`observe` is told the seconds that each write took."""
        self.problem: str | None = None
        self.stored = Counts()
        self._ledger, self._observe = ledger, observe
        self._intake = Intake(config, ledger.connections())
        self._messages = Messages(config)
        self._intake_lock, self._commit_lock = threading.Lock(), threading.Lock()
        self._unwritten: Batch | None = None
        self._reject_logged_at = -float(_REJECT_LOG_SECONDS)

    def reconfigure(self, config: Config) -> None:
        messages = Messages(config)
        with self._intake_lock:
            self._intake.reconfigure(config)
            self._messages = messages

    @property
    def pending(self) -> int:
        return self._intake.pending

    def submit(self, work: Callable[[Intake, Messages], None]) -> tuple[Counts, list[Reject]]:
        """Gives the intake to `work` alone, and returns what it added. Nothing is durable before `commit` returns."""
        with self._intake_lock:
            before = self._intake.counts
            work(self._intake, self._messages)
            return self._intake.counts.less(before), self._intake.rejects[before.rejected :]

    def commit(self, caught_up: Mapping[str, int] | None = None) -> None:
        """Makes all that was submitted durable. After a StoreError it is still held, for the next call."""
        with self._commit_lock:
            with self._intake_lock:
                if not (self._unwritten or caught_up or any(self._intake.counts)):
                    return
                batch = self._intake.take()
            batch = self._unwritten = self._unwritten.then(batch) if self._unwritten else batch
            began = time.monotonic()
            try:
                self._ledger.append(batch, caught_up)
            except StoreError as error:
                if self.problem is None:
                    log.error("%s. Input is paused until it can be written.", error)
                self.problem = str(error)
                raise
            self._observe(time.monotonic() - began)
            if self.problem is not None:
                log.info("the ledger can be written again")
            self._unwritten, self.problem, self.stored = None, None, self.stored.plus(batch.counts)
            self._log(batch.rejects)

    def _log(self, rejects: list[Reject]) -> None:
        if rejects and time.monotonic() - self._reject_logged_at >= _REJECT_LOG_SECONDS:
            self._reject_logged_at = time.monotonic()
            first, total = rejects[0], self.stored.rejected
            log.warning("rejected %s: %s (%d so far; see `availmon rejects list`)", first.origin, first.reason, total)
