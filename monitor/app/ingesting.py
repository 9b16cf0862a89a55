"""The ingest role: the sources, and the upkeep of the ledger."""

import logging
import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from prometheus_client.core import Metric

from monitor.app.running_sources import RunningSources
from monitor.app.workers import Worker
from monitor.config.model import Config
from monitor.errors import StoreError
from monitor.figures.retention import trim
from monitor.ledger.store import Ledger
from monitor.sources.table import SOURCES
from monitor.sources.writer import Writer

log = logging.getLogger(__name__)


class Ingesting:
    def __init__(
        self, ledger: Ledger, config: Config, observe: Callable[[float], None], failed: Callable[[str], None]
    ) -> None:
        self.writer = Writer(ledger, config, observe)
        self._sources = RunningSources(SOURCES, config, self.writer, failed)
        self.upkeep_problem: str | None = None
        self._ledger, self._failed = ledger, failed
        self._upkeep: list[Worker] = []

    def start(self) -> None:
        self._sources.start()
        self._upkeep = [Worker("commits", self._commit, self._failed), Worker("folding", self._fold, self._failed)]

    def reconfigure(self, config: Config) -> None:
        self._sources.reconfigure(config)
        self.writer.config = config

    def stop(self) -> None:
        self._sources.stop()
        for worker in self._upkeep:
            worker.stop()
        with suppress(StoreError):
            self.writer.commit()

    def problems(self) -> list[str]:
        return self._sources.problems()

    def metrics(self) -> Iterator[Metric]:
        return self._sources.metrics()

    def _commit(self, stop: threading.Event) -> None:
        """For the sources that leave committing to others, while those may be waiting for a broker."""
        while not stop.wait(1):
            with suppress(StoreError):
                self.writer.commit()

    def _fold(self, stop: threading.Event) -> None:
        # Several workers should not all find the fold due at once.
        while not stop.wait(random.uniform(1, 3)):
            try:
                self._ledger.fold(now=False)
                if self.writer.config.retention:
                    trim(self._ledger, self.writer.config, int(time.time()))
                self.upkeep_problem = None
            except StoreError as error:
                if self.upkeep_problem is None and self.writer.problem is None:
                    log.error("%s", error)
                self.upkeep_problem = str(error)
