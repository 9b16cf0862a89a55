"""Empties the spool into Kafka. A message leaves the spool only when every replica in sync has it."""

import logging
import threading
import time
from typing import Any

from kafka import KafkaProducer

from monitor.config.kafka import Kafka
from monitor.sources.kafka.client import PATIENCE_MS, cause_of, connect_producer, forget_errors
from monitor.sources.kafka.encodings import REJECT_HEADER
from monitor.sources.kafka.settings import client_settings
from monitor.sources.kafka.spool import Spool

log = logging.getLogger(__name__)

_TUNING = {
    "acks": -1,
    # A record that arrives twice changes no figure. So the spool does the retrying, and a failure shows at once.
    "enable_idempotence": False,
    "retries": 0,
    "compression_type": "gzip",
    "linger_ms": 5,
    "request_timeout_ms": 30_000,
    "delivery_timeout_ms": 31_000,
    "bootstrap_timeout_ms": PATIENCE_MS,
    "max_block_ms": PATIENCE_MS,
    "reconnect_backoff_max_ms": 2_000,
    "metrics_enabled": False,
}
# Small enough for a thin line to carry within the time-out.
_ROUND_BYTES = 1024 * 1024
_IDLE_SECONDS = 0.1


class Sender:
    def __init__(self, kafka: Kafka, spool: Spool) -> None:
        self.problem: str | None = f"not connected to Kafka at {', '.join(kafka.bootstrap_servers)} yet"
        self.sent = 0
        self._kafka, self._spool, self._topic = kafka, spool, kafka.topics[0]
        self._place = f"the Kafka topic {self._topic} at {', '.join(kafka.bootstrap_servers)}"
        self._failing = False
        self._give_up_at = float("inf")

    def run(self, stop: threading.Event) -> None:
        """Once stopped, it goes on for a moment to send what is left."""
        while not stop.is_set():
            try:
                with connect_producer(_TUNING | client_settings(self._kafka)) as producer:
                    self._drain(producer, stop)
            except Exception as error:  # The library lets socket, TLS and codec errors through as they are.
                self.problem = f"cannot send to {self._place}: {cause_of(error)}"
                if not self._failing:
                    log.error("%s. Records wait in %s.", self.problem, self._spool.file)
                self._failing = True
                stop.wait(1)

    def _drain(self, producer: KafkaProducer, stop: threading.Event) -> None:
        producer.partitions_for(self._topic)
        while self._in_time(stop):
            last_round = stop.is_set()
            messages = self._spool.oldest(_ROUND_BYTES)
            receipts = [
                producer.send(self._topic, value, headers=[(REJECT_HEADER, rejection)] if rejection else None)
                for value, _, rejection in messages.values()
            ]
            if not self._all_arrive(receipts, stop):
                return
            if messages:
                self._spool.remove_through(max(messages))
                self.sent += sum(message.records for message in messages.values())
            if self.problem:
                log.info("sending to %s", self._place)
            self.problem, self._failing = None, False
            forget_errors()
            if not messages:
                if last_round:
                    return
                stop.wait(_IDLE_SECONDS)

    def _all_arrive(self, receipts: list[Any], stop: threading.Event) -> bool:
        for receipt in receipts:
            while not receipt.is_done:
                if not self._in_time(stop):
                    return False
                time.sleep(0.01)
            receipt.get()
        return True

    def _in_time(self, stop: threading.Event) -> bool:
        if stop.is_set():
            self._give_up_at = min(self._give_up_at, time.monotonic() + PATIENCE_MS / 1_000)
        return time.monotonic() < self._give_up_at
