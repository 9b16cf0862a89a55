"""The collect role: a remote site's sources, whose records go to Kafka. It has no ledger."""

from collections.abc import Iterator

from prometheus_client.core import Metric

from monitor.app.running_sources import RunningSources
from monitor.app.threads import Failed, Job
from monitor.config.model import Config
from monitor.errors import UsageError
from monitor.sources.kafka.outlet import KafkaOutlet
from monitor.sources.table import SOURCES

_COLLECTORS = [kind for kind in SOURCES if kind.collects]


class Collecting:
    def __init__(self, config: Config, failed: Failed) -> None:
        if not any(kind.configured(config) for kind in _COLLECTORS):
            names = ", ".join(kind.name for kind in _COLLECTORS)
            raise UsageError(f"the role `collect` has nothing to collect: configure one of {names}")
        self._outlet, self._failed = KafkaOutlet(config), failed
        self._sources = RunningSources(_COLLECTORS, config, self._outlet, failed)

    def start(self) -> None:
        self._sending = Job("sending", self._outlet.run, self._failed)
        self._sources.start()

    def reconfigure(self, config: Config) -> None:
        self._sources.reconfigure(config)
        self._outlet.config = config

    def stop(self) -> None:
        self._sources.stop()
        self._sending.stop()

    def problems(self) -> list[str]:
        return self._outlet.problems() + self._sources.problems()

    def metrics(self) -> Iterator[Metric]:
        yield from self._outlet.metrics()
        yield from self._sources.metrics()
