"""Folds the ledger, and applies `retention`."""

import logging
import random
import threading
import time

from monitor.errors import StoreError
from monitor.figures.retention_limit import RunningRetention
from monitor.sources.writer import Writer

log = logging.getLogger(__name__)


class Upkeep:
    def __init__(self, writer: Writer) -> None:
        self.problem: str | None = None
        self._writer = writer

    def run(self, stop: threading.Event) -> None:
        writer, retention = self._writer, RunningRetention(self._writer.ledger)
        # Several monitors should not all find the fold due at once.
        while not stop.wait(random.uniform(1, 3)):
            try:
                writer.ledger.fold(now=False)
                retention.apply(writer.config, int(time.time()))
                self.problem = None
            except StoreError as error:
                if self.problem is None and writer.problem is None:
                    log.error("%s", error)
                self.problem = str(error)
