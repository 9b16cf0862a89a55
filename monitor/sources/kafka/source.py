"""Reads the topics as a member of a consumer group. The ledger commits first, and only then the offsets."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from kafka import KafkaConsumer, TopicPartition
from kafka.errors import KafkaError
from kafka.structs import OffsetAndMetadata
from prometheus_client.core import GaugeMetricFamily, Metric

from monitor.config.model import Config
from monitor.errors import AvailmonError, StoreError
from monitor.intake.intake import Intake
from monitor.intake.messages import Messages
from monitor.sources.kafka.client import cause_of, connect, consumer_settings
from monitor.sources.kafka.progress import Progress, expect_partitions, expect_topics
from monitor.sources.source import gauges
from monitor.sources.writer import COMMIT_SECONDS, Writer

log = logging.getLogger(__name__)

PROBE_SECONDS = 1.0
_TOPICS_SECONDS = 10.0
_PATIENCE_MS = 3_000
# A consumer that has had no answer for this long is replaced, whatever state it is in.
_RECONNECT_SECONDS = 20.0
_IDLE_SECONDS = 0.03


class KafkaSource:
    name = "kafka"

    def __init__(self, config: Config, writer: Writer) -> None:
        assert config.kafka is not None
        kafka = self._kafka = config.kafka
        self.topics = kafka.topics
        self.missing: frozenset[str] = frozenset()
        self.problem: str | None = "not connected yet"
        self.progress = Progress()
        self._settings = consumer_settings(kafka)
        self._servers = ", ".join(kafka.bootstrap_servers)
        self._writer, self._inlet, self._watermarks = writer, writer.inlet(self.name), writer.ledger.watermarks
        self._partitions: dict[str, set[int]] = {}
        self._committed: dict[TopicPartition, int] = {}
        self._failing = False
        self._answered_at = self._topics_at = 0.0
        expect_topics(self._watermarks, kafka.topics)

    def follow(self, config: Config) -> bool:
        return config.kafka == self._kafka

    def metrics(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("availmon_kafka_up", "1 while the brokers answer.", self.problem is None)
        missing = {topic: topic in self.missing for topic in self.topics}
        yield gauges("availmon_kafka_topic_missing", "1 if the topic does not exist.", ["topic"], missing)
        lag = self.progress.lag
        yield gauges("availmon_kafka_consumer_lag_records", "Unread Kafka messages.", ["topic", "partition"], lag)

    def problems(self) -> list[str]:
        found = [f"Kafka at {self._servers}: {self.problem}"] if self.problem else []
        return found + [f"the Kafka topic {topic} does not exist" for topic in sorted(self.missing)]

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                consumer = connect(self._settings)
                try:
                    self._consume(consumer, stop)
                finally:
                    consumer.close(autocommit=False, timeout_ms=_PATIENCE_MS)
            except AvailmonError:
                raise
            except Exception as error:  # The library lets socket, TLS and codec errors through as they are.
                self._failed(error)
                stop.wait(1)

    def _failed(self, error: Exception) -> None:
        self.problem = cause_of(error)
        if not self._failing:
            log.error("Kafka at %s is not reachable, or refuses: %s. Trying again.", self._servers, self.problem)
        self._failing = True

    def _consume(self, consumer: KafkaConsumer, stop: threading.Event) -> None:
        self._answered_at, self._topics_at, self._committed = time.monotonic(), -_TOPICS_SECONDS, {}
        probed_at = committed_at = -PROBE_SECONDS
        while not stop.is_set():
            if probing := time.monotonic() - probed_at >= PROBE_SECONDS:
                self._probe(consumer)
                probed_at = time.monotonic()
            if not self._read(consumer):
                stop.wait(_IDLE_SECONDS)
            if probing or time.monotonic() - committed_at >= COMMIT_SECONDS:
                committed_at = time.monotonic()
                self._commit(consumer, offsets_too=probing)
        self._commit(consumer, offsets_too=True)

    def _probe(self, consumer: KafkaConsumer) -> None:
        moment, assigned = int(time.time()), list(consumer.assignment())
        try:
            if self.problem or self.missing or not assigned or time.monotonic() - self._topics_at >= _TOPICS_SECONDS:
                self._subscribe(consumer)
            self.progress.saw(moment, consumer.end_offsets(assigned, _PATIENCE_MS) if assigned else {})
        except KafkaError as error:
            self._failed(error)
            if time.monotonic() - self._answered_at > _RECONNECT_SECONDS:
                raise
            return
        if self.problem:
            log.info("connected to Kafka at %s", self._servers)
        self.problem, self._failing, self._answered_at = None, False, time.monotonic()

    def _subscribe(self, consumer: KafkaConsumer) -> None:
        """Only to topics that exist: a subscription would create a mistyped one, and hide the mistake."""
        present = consumer.topics().intersection(self.topics)
        self._topics_at = time.monotonic()
        missing = frozenset(self.topics) - present
        for topic in sorted(missing - self.missing):
            log.error("the Kafka topic %s does not exist. Waiting for it.", topic)
        self.missing = missing
        for topic in present:
            if (partitions := consumer.partitions_for_topic(topic)) and partitions != self._partitions.get(topic):
                try:
                    expect_partitions(self._watermarks, topic, partitions)
                except StoreError:
                    # Reading on could vouch for the topic before all its partitions are known to the ledger.
                    self._topics_at = -_TOPICS_SECONDS
                    return
                self._partitions[topic] = partitions
        if present and present != consumer.subscription():
            consumer.subscribe(sorted(present))
            log.info("reading %s", ", ".join(sorted(present)))

    def _read(self, consumer: KafkaConsumer) -> bool:
        """True if there may be more to read at once."""
        if not consumer.subscription():
            return False
        # A paused consumer keeps its place in the group.
        if self._writer.problem:
            consumer.pause(*consumer.assignment())
        elif paused := consumer.paused():
            consumer.resume(*paused)
        size = 0
        for partition, records in consumer.poll(100).items():
            values = [record.value or b"" for record in records]
            size += sum(map(len, values))
            self._inlet.submit(partial(_feed, partition, records, values))
        return size >= 65_536

    def _commit(self, consumer: KafkaConsumer, *, offsets_too: bool) -> None:
        # Every record before these positions is with the writer.
        positions = _positions(consumer) if offsets_too else None
        try:
            self._writer.commit(None if positions is None else self.progress.reached(positions))
        except StoreError:
            return
        if positions and positions != self._committed and not self.problem:
            # A refused commit only means that some records are read again, which changes nothing.
            with suppress(KafkaError):
                offsets = {partition: OffsetAndMetadata(offset, "", -1) for partition, offset in positions.items()}
                consumer.commit(offsets, _PATIENCE_MS)
                self._committed = positions


def _positions(consumer: KafkaConsumer) -> dict[TopicPartition, int]:
    positions = {}
    for partition in consumer.assignment():
        # A rebalance may take the partition away at any moment.
        with suppress(KafkaError, KeyError):
            if (position := consumer.position(partition, 0)) is not None:
                positions[partition] = position
    return positions


def _feed(
    partition: TopicPartition, records: list[Any], values: list[bytes], intake: Intake, messages: Messages
) -> None:
    def origin(number: int) -> str:
        return f"topic {partition.topic}, partition {partition.partition}, offset {records[number].offset}"

    if messages.is_plain(partition.topic):
        intake.feed_many(values, origin)
        return
    for number, (record, value) in enumerate(zip(records, values, strict=True)):
        sent = record.timestamp / 1_000 if (record.timestamp or 0) > 0 else None
        messages.read(intake, value, origin(number), partition.topic, sent)
