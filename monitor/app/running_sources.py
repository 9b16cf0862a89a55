"""Keeps a thread running for each source that the configuration asks for."""

import threading
from collections.abc import Iterator, Sequence

from prometheus_client.core import Metric

from monitor.app.threads import Failed, Job
from monitor.config.model import Config
from monitor.errors import AvailmonError
from monitor.sources.source import Outlet, Source
from monitor.sources.table import SourceKind


class RunningSources:
    def __init__(self, kinds: Sequence[SourceKind], config: Config, outlet: Outlet, failed: Failed) -> None:
        self._kinds, self._outlet, self._failed = kinds, outlet, failed
        self._sources: dict[str, Source] = {}
        self._jobs: dict[str, Job] = {}
        self._sources = self._wanted(config)

    def _wanted(self, config: Config) -> dict[str, Source]:
        """Nothing takes effect until every source has accepted the configuration."""
        wanted: dict[str, Source] = {}
        try:
            for kind in self._kinds:
                if kind.configured(config):
                    old = self._sources.get(kind.name)
                    wanted[kind.name] = old if old and old.fits(config) else kind.open(config, self._outlet)
            for kind in self._kinds:
                if source := wanted.get(kind.name):
                    source.follow(config)
                else:
                    # Nothing will move its watermarks again, and they would hold the horizon back for ever.
                    self._outlet.expect(kind.name, (), 0)
        except AvailmonError:
            stopped = threading.Event()
            stopped.set()
            for source in wanted.values():
                if source not in self._sources.values():
                    # So that it gives up its ports.
                    source.run(stopped)
            raise
        return wanted

    def start(self) -> None:
        for name, source in self._sources.items():
            if name not in self._jobs:
                self._jobs[name] = Job(name, source.run, self._failed)

    def reconfigure(self, config: Config) -> None:
        """If it raises, no source has been stopped or started."""
        wanted = self._wanted(config)
        for name, source in self._sources.items():
            if wanted.get(name) is not source:
                self._jobs.pop(name).stop()
        self._sources = wanted
        self.start()

    def stop(self) -> None:
        for job in self._jobs.values():
            job.stop()

    def named(self, name: str) -> Source:
        return self._sources[name]

    def problems(self) -> list[str]:
        return [problem for source in self._sources.values() for problem in source.problems()]

    def metrics(self) -> Iterator[Metric]:
        for source in self._sources.values():
            yield from source.metrics()
