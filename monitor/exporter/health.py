"""The metrics of the process itself."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, disable_created_metrics, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor import __version__
from monitor.ledger.batch import Counts


class KafkaHealth(NamedTuple):
    up: bool
    missing: dict[str, bool]
    lag: dict[tuple[str, int], int]


class Health(NamedTuple):
    """`counts` is None in a process that takes no records."""

    role: str
    store_up: bool
    reload_successful: bool
    counts: Counts | None
    kafka: KafkaHealth | None


class ProcessMetrics(Collector):
    def __init__(self, health: Callable[[], Health]) -> None:
        disable_created_metrics()
        self._health = health
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self.commit_seconds = Histogram(
            "availmon_store_commit_seconds",
            "The time that a write to the ledger takes.",
            buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10),
            registry=self._registry,
        )

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        health = self._health()
        build = {(__version__, health.role): 1}
        yield _gauge("availmon_build_info", "The version and the role.", ("version", "role"), build)
        yield GaugeMetricFamily("availmon_store_up", "1 while the ledger can be used.", health.store_up)
        yield GaugeMetricFamily(
            "availmon_config_reload_successful", "0 if the last reload was refused.", health.reload_successful
        )
        if counts := health.counts:
            yield CounterMetricFamily("availmon_records", "Records accepted and stored.", counts.accepted)
            yield CounterMetricFamily("availmon_records_rejected", "Records rejected and kept.", counts.rejected)
            yield CounterMetricFamily("availmon_records_unrelated", "Input about something else.", counts.unrelated)
        if kafka := health.kafka:
            yield GaugeMetricFamily("availmon_kafka_up", "1 while the brokers answer.", kafka.up)
            missing = {(topic,): int(absent) for topic, absent in kafka.missing.items()}
            yield _gauge("availmon_kafka_topic_missing", "1 if the topic does not exist.", ("topic",), missing)
            lag = {(topic, str(partition)): unread for (topic, partition), unread in kafka.lag.items()}
            yield _gauge("availmon_kafka_consumer_lag_records", "Unread Kafka messages.", ("topic", "partition"), lag)


def _gauge(name: str, text: str, labels: tuple[str, ...], values: Mapping[Any, int]) -> Metric:
    family = GaugeMetricFamily(name, text, labels=labels)
    for key, value in values.items():
        family.add_metric(key, value)
    return family
