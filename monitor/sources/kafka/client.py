"""Makes kafka-python's clients, and says why when it cannot."""

import logging
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any, NamedTuple

from kafka import KafkaConsumer, KafkaProducer
from kafka.errors import KafkaError
from kafka.net import KafkaConnectionManager, KafkaNetClient, NetworkSelector

from monitor.parsing.printing import printable
from monitor.sources.kafka.internals import widen_reads

PATIENCE_MS = 3_000
_FIRST_WITH_TRANSACTIONS = (0, 11)
# These follow a refusal, and must not hide it.
_AFTERMATH = re.compile("disconnected|timed out|Timeout|reset by peer|Broken pipe|NodeNotReady")


class _LastError(logging.Handler):
    """The library logs every retry, and only there names a cause such as a refused certificate or password."""

    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        # What stands before the last `>` names the socket.
        text = record.getMessage().rpartition(">: ")[2]
        if not (self.text and _AFTERMATH.search(text)):
            self.text = text


_last_error = _LastError(logging.ERROR)
logging.getLogger("kafka").addHandler(_last_error)
logging.getLogger("kafka").setLevel(logging.ERROR)
logging.getLogger("kafka").propagate = False


def forget_errors() -> None:
    """Called while all is well, so that a later failure is not blamed on one that has passed."""
    _last_error.text = ""


def cause_of(error: Exception) -> str:
    logged, _last_error.text = _last_error.text, ""
    text = str(error) or type(error).__name__
    return printable(f"{text} ({logged})" if logged and logged not in text else text, 600)


class Connected(NamedTuple):
    consumer: KafkaConsumer
    # The consumer's own connections, for requests that it has no method for.
    connections: KafkaConnectionManager


def _connections(settings: dict[str, Any]) -> tuple[KafkaConnectionManager, KafkaNetClient]:
    """Made here, since a client whose constructor fails to connect leaves its sockets open."""
    selector = NetworkSelector(**settings)
    manager = KafkaConnectionManager(selector, **settings)
    # The library does not hand this setting on, so its questions about a deleted topic would create it again.
    manager.cluster.config["allow_auto_create_topics"] = False
    client = KafkaNetClient(selector, manager)
    try:
        manager.bootstrap(settings["bootstrap_timeout_ms"])
    except BaseException:
        client.close()
        raise
    return manager, client


@contextmanager
def connect(settings: dict[str, Any]) -> Iterator[Connected]:
    """The consumer never chooses an offset by itself, which would hide a loss. It raises instead."""
    widen_reads()
    settings = settings | {"auto_offset_reset": "none"}
    manager, client = _connections(KafkaConsumer.DEFAULT_CONFIG | settings)
    with closing(client):
        if manager.broker_version < _FIRST_WITH_TRANSACTIONS:
            settings["isolation_level"] = "read_uncommitted"
        consumer = KafkaConsumer(**settings | {"kafka_client": lambda **_: client})
        try:
            yield Connected(consumer, manager)
        finally:
            with suppress(KafkaError):
                consumer.close(autocommit=False, timeout_ms=PATIENCE_MS)


@contextmanager
def connect_producer(settings: dict[str, Any]) -> Iterator[KafkaProducer]:
    """What is unsent at the end is given up."""
    _, client = _connections(KafkaProducer.DEFAULT_CONFIG | settings)
    producer = KafkaProducer(**settings, kafka_client=lambda **_: client)
    try:
        yield producer
    finally:
        producer.close(timeout=0)
