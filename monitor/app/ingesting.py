"""Sources that write to the ledger."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress

from prometheus_client.core import Metric

from monitor.app.running_sources import RunningSources
from monitor.app.threads import Failed, Job
from monitor.config.model import Config
from monitor.errors import StoreError
from monitor.sources.table import SourceKind
from monitor.sources.writer import Writer


class Ingesting:
    def __init__(self, kinds: Sequence[SourceKind], writer: Writer, failed: Failed) -> None:
        self.writer, self._failed = writer, failed
        self.sources = RunningSources(kinds, writer.config, writer, failed)

    def start(self) -> None:
        self.sources.start()
        self._commits = Job("commits", self._commit, self._failed)

    def reconfigure(self, config: Config) -> None:
        self.sources.reconfigure(config)
        self.writer.config = config

    def stop(self) -> None:
        self.sources.stop()
        self._commits.stop()
        with suppress(StoreError):
            self.writer.commit()

    def problems(self) -> list[str]:
        return self.sources.problems()

    def metrics(self) -> Iterator[Metric]:
        return self.sources.metrics()

    def _commit(self, stop: threading.Event) -> None:
        """For the sources that leave committing to others, while those may be waiting for a broker."""
        while not stop.wait(1):
            with suppress(StoreError):
                self.writer.commit()
