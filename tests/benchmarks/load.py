"""A carrier's feed: a record a second for each connection, made cheaply to leave the machine to the monitor."""

import threading
import time
from contextlib import contextmanager
from pathlib import Path

from kafka import KafkaProducer

from monitor.parsing.zones import utc_text

BATCH = 1_000
_RECORD = b'{"type":"errors","connection":"%b","time":"@","direction":"near","errored_blocks":%d}\n'


def name(number):
    return f"circuit-{number:06}"


def inventory(connections):
    """Each has a customer and an SLA, so that it has the full set of metrics."""
    return {
        "defaults": {"path": "VC-4", "sla": "gold"},
        "slas": {"gold": {"availability": "99.99%"}},
        "connections": [{"id": name(n), "labels": {"customer": f"customer-{n // 50}"}} for n in range(connections)],
    }


def listed_in_a_file(connections, folder):
    """The same as a spreadsheet, since a million connections are past the limits of the YAML file."""
    rows = (f"{name(number)},customer-{number // 50}\n" for number in range(connections))
    Path(folder, "circuits.csv").write_text("id,customer\n" + "".join(rows))
    return inventory(0) | {"inventory": "circuits.csv"}


def record(connection, second, errored_blocks=0):
    return (_RECORD % (connection.encode(), errored_blocks)).replace(b"@", utc_text(second).encode())


class Feed:
    """`connections` is a count, or names. `errored(number, second)` gives errored blocks, and repeats each `cycle`."""

    def __init__(self, connections, errored=lambda number, second: 0, cycle=1):
        names = list(map(name, range(connections))) if isinstance(connections, int) else connections
        self._templates = [
            [
                b"".join(
                    _RECORD % (names[number].encode(), errored(number, second))
                    for number in range(first, min(first + BATCH, len(names)))
                )
                for first in range(0, len(names), BATCH)
            ]
            for second in range(cycle)
        ]

    def messages(self, second):
        stamp = utc_text(second).encode()
        return [template.replace(b"@", stamp) for template in self._templates[second % len(self._templates)]]


@contextmanager
def live(broker, topic, messages_of):
    """Sends `messages_of(second)` as each second ends, until the block does. Yields the producer."""
    producer = KafkaProducer(**broker.client, enable_idempotence=False, acks=1, batch_size=1 << 19)
    partitions, stop = len(producer.partitions_for(topic)), threading.Event()

    def send():
        second = int(time.time())
        while not stop.wait(max(second + 1 - time.time(), 0)):
            for number, message in enumerate(messages_of(second)):
                producer.send(topic, message, partition=number % partitions)
            producer.flush()
            second += 1

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield producer
    finally:
        stop.set()
        thread.join()
        producer.close()
