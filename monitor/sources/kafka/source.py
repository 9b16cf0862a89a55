"""Kafka as a source: keeps a member of the consumer group running, whatever becomes of the last one."""

import threading
from collections.abc import Iterable

from prometheus_client.core import Metric

from monitor.config.model import Config
from monitor.errors import AvailmonError, UsageError
from monitor.sources.kafka.client import connect
from monitor.sources.kafka.encodings import Encodings
from monitor.sources.kafka.health import Health
from monitor.sources.kafka.member import Member, last_losses
from monitor.sources.kafka.progress import expect_topics
from monitor.sources.kafka.settings import consumer_settings
from monitor.sources.writer import Writer


class KafkaSource:
    name = "kafka"

    def __init__(self, config: Config, writer: Writer) -> None:
        assert config.kafka is not None
        self._kafka, self._writer = config.kafka, writer
        # So that a wrong setting stops the start.
        consumer_settings(self._kafka)
        self._encodings = Encodings(config)
        self._health = Health(self._kafka)
        self._health.last_losses = last_losses(writer.ledger)

    @property
    def member_id(self) -> str | None:
        return self._health.member_id

    def fits(self, config: Config) -> bool:
        return config.kafka == self._kafka

    def follow(self, config: Config) -> None:
        self._encodings.follow(config)
        expect_topics(self._writer.ledger, self._kafka.topics)

    def problems(self) -> list[str]:
        return self._health.problems()

    def metrics(self) -> Iterable[Metric]:
        return self._health.metrics()

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                with connect(consumer_settings(self._kafka)) as connected:
                    Member(connected, self._kafka, self._writer, self._encodings, self._health).run(stop)
            # The library lets socket, TLS and codec errors through as they are.
            except Exception as error:
                # A UsageError is of a certificate that is being replaced.
                if isinstance(error, AvailmonError) and not isinstance(error, UsageError):
                    raise
                self._health.failed(error)
                stop.wait(1)
