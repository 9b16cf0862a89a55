"""A remote site's records go into the spool, and from there to Kafka. The monitor that reads them judges them."""

import json
import logging
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

import msgspec
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from monitor.config.model import Config
from monitor.errors import StoreError, UsageError
from monitor.intake.delivery import Receiver
from monitor.intake.messages import Messages
from monitor.ledger.batch import Counts, Reject
from monitor.sources.kafka.sender import Sender
from monitor.sources.kafka.settings import client_settings
from monitor.sources.kafka.spool import Message, Spool

log = logging.getLogger(__name__)

# A broker takes a megabyte by default.
_MESSAGE_BYTES = 512 * 1024
_COMMIT_SECONDS = 0.5


class _Gathered:
    """A receiver that keeps the records as JSON lines."""

    def __init__(self) -> None:
        self.lines: list[bytes] = []
        self.rejects: list[Reject] = []
        self._unrelated = 0

    @property
    def counts(self) -> Counts:
        return Counts(len(self.lines), len(self.rejects), self._unrelated)

    def feed(self, data: bytes, origin: str, first_line: int = 1) -> None:
        self.lines += filter(None, data.splitlines())

    def offer(self, fields: dict[str, Any], origin: str) -> None:
        self.lines.append(msgspec.json.encode(fields, enc_hook=str))

    def reject(self, raw: bytes, origin: str, reason: str) -> None:
        self.rejects.append(Reject(raw, origin, reason))

    def skip(self, amount: int = 1) -> None:
        self._unrelated += amount


class _Inlet:
    def __init__(self, outlet: "KafkaOutlet") -> None:
        self._outlet = outlet
        self._config, self._messages = outlet.config, Messages(outlet.config)
        self._lock = threading.Lock()

    def submit(self, work: Callable[[Receiver, Messages], None]) -> tuple[Counts, list[Reject]]:
        gathered = _Gathered()
        with self._lock:
            if (config := self._outlet.config) is not self._config:
                self._config, self._messages = config, Messages(config)
            work(gathered, self._messages)
        self._outlet.take(gathered)
        return gathered.counts, gathered.rejects


class KafkaOutlet:
    """Stands in for the Writer. A reload replaces `config`, but the `kafka` section is read only at the start.

    While the spool is full, `problem` is set: what it holds is kept, and the sources must bound what they take in.
    """

    def __init__(self, config: Config) -> None:
        if config.kafka is None:
            raise UsageError("the role `collect` sends to Kafka, and the configuration has no `kafka` section")
        # So that a wrong setting stops the start.
        client_settings(config.kafka)
        self.config = config
        self.problem: str | None = None
        self.memory = self._spool = Spool(config.kafka.spool.file, config.kafka.spool.max_megabytes * 1_000_000)
        self._sender = Sender(config.kafka, self._spool)
        self._gathered = _Gathered()
        self._unwritten: list[Message] = []
        self._gathering, self._committing = threading.Lock(), threading.Lock()

    def inlet(self, source: str) -> _Inlet:
        return _Inlet(self)

    def expect(self, source: str, watermarks: Collection[str], first: int) -> None:
        """The horizon is kept with the ledger, and does not wait for a remote site."""

    def take(self, gathered: _Gathered) -> None:
        with self._gathering:
            self._gathered.lines += gathered.lines
            self._gathered.rejects += gathered.rejects

    def commit(self, caught_up: Mapping[str, int] | None = None) -> None:
        """Writes to the spool. After a StoreError the records are still held, for the next call."""
        with self._committing:
            with self._gathering:
                gathered, self._gathered = self._gathered, _Gathered()
            self._unwritten += _messages(gathered)
            try:
                del self._unwritten[: self._spool.add(self._unwritten)]
                if self._unwritten:
                    raise StoreError(f"the spool {self._spool.file} is full")
            except StoreError as error:
                if self.problem is None:
                    log.error("%s. Collecting is paused until there is room.", error)
                self.problem = str(error)
                raise
            if self.problem is not None:
                log.info("the spool can be written again")
            self.problem = None

    def run(self, stop: threading.Event) -> None:
        """On a thread of its own. Stop the sources first: it then spools their last records, and tries to send them."""
        stop_sending = threading.Event()
        sending = threading.Thread(target=self._sender.run, args=(stop_sending,), name="sending")
        sending.start()
        try:
            stopping = False
            while not stopping:
                stopping = stop.wait(_COMMIT_SECONDS)
                with suppress(StoreError):
                    self.commit()
        finally:
            stop_sending.set()
            sending.join()
            with suppress(StoreError):
                self.commit()
            if lost := sum(message.records for message in self._unwritten):
                log.error("%d records are lost: %s", lost, self.problem)
            self._spool.close()

    def problems(self) -> list[str]:
        return [problem for problem in (self._sender.problem, self.problem) if problem]

    def metrics(self) -> Iterator[Metric]:
        spool, oldest_at = self._spool, self._spool.oldest_at
        gauges = {
            "kafka_up": ("1 while Kafka takes the records.", self._sender.problem is None),
            "spool_up": ("1 while the spool takes the records.", self.problem is None),
            "spool_records": ("Records that Kafka does not have yet.", spool.records),
            "spool_bytes": ("What they take in the spool.", spool.bytes),
            "spool_limit_bytes": ("What the spool may hold.", spool.max_bytes),
            "spool_age_seconds": ("How long the oldest has waited.", time.time() - oldest_at if oldest_at else 0),
        }
        for name, (text, value) in gauges.items():
            yield GaugeMetricFamily(f"availmon_collect_{name}", text, value)
        yield CounterMetricFamily("availmon_collect_records_sent", "Records that Kafka has taken.", self._sender.sent)


def _messages(gathered: _Gathered) -> Iterator[Message]:
    lines: list[bytes] = []
    size = 0
    for line in gathered.lines:
        if lines and size + len(line) > _MESSAGE_BYTES:
            yield Message(b"\n".join(lines), len(lines))
            lines, size = [], 0
        lines.append(line)
        size += len(line) + 1
    if lines:
        yield Message(b"\n".join(lines), len(lines))
    for raw, origin, reason in gathered.rejects:
        yield Message(raw[:_MESSAGE_BYTES], 0, json.dumps({"origin": origin, "reason": reason}).encode())
