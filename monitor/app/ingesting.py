"""The ingest role: the sources, and the upkeep of the ledger."""

import logging
import random
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from monitor.app.workers import Worker
from monitor.config.model import Config
from monitor.errors import StoreError
from monitor.exporter.health import KafkaHealth
from monitor.figures.retention import trim
from monitor.ledger.store import Ledger
from monitor.sources.kafka.progress import expect_topics
from monitor.sources.kafka.source import COMMIT_SECONDS, KafkaSource
from monitor.sources.syslog.source import Listening
from monitor.sources.writer import Writer

log = logging.getLogger(__name__)

# The source that stands for HTTP and syslog where there is no Kafka. They have no backlog that we could see.
DIRECT = "direct"


class Ingesting:
    def __init__(
        self, ledger: Ledger, config: Config, observe: Callable[[float], None], failed: Callable[[str], None]
    ) -> None:
        self.writer = Writer(ledger, config, observe)
        self.upkeep_problem: str | None = None
        self._ledger, self._config, self._failed = ledger, config, failed
        self._kafka = self._source(config)
        self._syslog = Listening(config.syslog, self.writer)
        self._vouch_from = 0.0
        self._sources: list[Worker] = []
        self._upkeep: list[Worker] = []
        self._expect(config)

    def _source(self, config: Config) -> KafkaSource | None:
        return KafkaSource(config.kafka, self.writer, self._ledger.watermarks) if config.kafka else None

    def _expect(self, config: Config) -> None:
        watermarks, now = self._ledger.watermarks, time.time()
        if config.kafka:
            expect_topics(watermarks, config.kafka.topics)
            return
        # Collectors hold their records while the monitor is away, so give them time to send again.
        away = now - min(watermarks.all().values(), default=now)
        self._vouch_from = now + min(away, config.stale_after)
        watermarks.expect([DIRECT], int(now - away), lambda _: False)

    def start(self) -> None:
        self._syslog.start()
        self._start_sources()
        self._upkeep = [Worker("commits", self._commit, self._failed), Worker("folding", self._fold, self._failed)]

    def _start_sources(self) -> None:
        self._sources = [Worker("Kafka", self._kafka.run, self._failed)] if self._kafka else []

    def reconfigure(self, config: Config) -> None:
        """Changes nothing if it raises."""
        changed = config.kafka != self._config.kafka
        source = self._source(config) if changed else self._kafka
        if changed:
            self._expect(config)
        self.writer.reconfigure(config)
        self._syslog.reconfigure(config.syslog)
        self._config = config
        if changed:
            for worker in self._sources:
                worker.stop()
            self._kafka = source
            self._start_sources()

    def stop(self) -> None:
        self._syslog.stop()
        for worker in (*self._sources, *self._upkeep):
            worker.stop()
        with suppress(StoreError):
            self.writer.commit()

    def problems(self) -> list[str]:
        return self._kafka.problems() if self._kafka else []

    def kafka_health(self) -> KafkaHealth | None:
        if (kafka := self._kafka) is None:
            return None
        missing = {topic: topic in kafka.missing for topic in kafka.topics}
        return KafkaHealth(kafka.problem is None, missing, dict(kafka.progress.lag))

    def _commit(self, stop: threading.Event) -> None:
        marked = 0
        while not stop.wait(COMMIT_SECONDS):
            now = int(time.time())
            vouching = self._kafka is None and now != marked and now >= self._vouch_from
            # Kafka's thread commits too, but it may be waiting for a broker.
            if self._kafka is None or now != marked:
                with suppress(StoreError):
                    self.writer.commit({DIRECT: now} if vouching else None)
            if self.writer.problem:
                self._vouch_from = time.time() + self._config.stale_after
            marked = now

    def _fold(self, stop: threading.Event) -> None:
        # Several workers should not all find the fold due at once.
        while not stop.wait(random.uniform(1, 3)):
            try:
                self._ledger.fold(now=False)
                if self._config.retention:
                    trim(self._ledger, self._config, int(time.time()))
                self.upkeep_problem = None
            except StoreError as error:
                if self.upkeep_problem is None and self.writer.problem is None:
                    log.error("%s", error)
                self.upkeep_problem = str(error)
