"""A backlog of the mixed feed, through Apache Kafka into SQLite and PostgreSQL, by one process and by several.

Arguments: the seconds of backlog (300); the connections (100,000); then the numbers of workers (0 2 4).
The clock runs from the first stored record until the last is stored and in the figures.
"""

import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from kafka import KafkaProducer

from monitor.ledger.store import Ledger
from monitor.sources.kafka.cursors import Cursors
from tests.benchmarks.load import listed_in_a_file
from tests.benchmarks.measure import cpu_of, cpu_seconds, peak_megabytes, show
from tests.benchmarks.shapes import Shaped
from tests.support.kafka import Apache, own_broker
from tests.support.monitor import running
from tests.support.postgresql import own_postgresql
from tests.support.tools import eventually

PARTITIONS, CYCLE = 4, 7


def send_backlog(broker, topic, connections, seconds):
    """Returns the number of messages."""
    feed, now, sent = Shaped("mixed", connections, CYCLE), int(time.time()), 0
    producer = KafkaProducer(**broker.client, enable_idempotence=False, acks=1, batch_size=1 << 19)
    for second in range(now - seconds, now):
        for message in feed.messages(second):
            producer.send(topic, message, partition=sent % PARTITIONS)
            sent += 1
        producer.flush()
    producer.close()
    return sent


def slowest_commits(samples):
    """The bucket that holds the slowest."""
    total, buckets = (
        samples.value("availmon_store_commit_seconds_count"),
        samples.named("availmon_store_commit_seconds_bucket"),
    )
    return min(float(labels["le"]) for labels, count in buckets if count == total)


def measure(broker, topic, messages, records, connections, database, workers):
    kafka = broker.settings(topic)
    with tempfile.TemporaryDirectory() as folder:
        store = database.database() if database else f"{folder}/availmon.db"
        settings = listed_in_a_file(connections, folder) | {
            "kafka": kafka,
            "store": store,
            "metrics": {"detail": "troubled"},
        }
        with Ledger.open(store) as ledger, running(folder, settings, quiet=True, workers=workers) as monitor:
            cursors, largest_log = Cursors(ledger.memory, kafka["group_id"]), 0
            pids = [monitor.process.pid, *monitor.worker_pids().values()]
            # From the ledger, since a scrape's count is seconds old by the time that it arrives.
            before = eventually(lambda: ledger.activity.since(0).accepted, 300)
            assert before < records / 2, "most of the backlog was read before the clock started"

            def clocks():
                server = database.cpu_seconds() if database else 0
                return time.monotonic(), cpu_seconds(pids[0]), sum(map(cpu_seconds, pids[1:])), server

            began = clocks()
            while sum(cursor.furthest for cursor in cursors.all().values()) < messages:
                time.sleep(0.2)
                with suppress(FileNotFoundError):
                    largest_log = max(largest_log, Path(folder, "availmon.db-wal").stat().st_size)
            samples = monitor.metrics()
            wall, main, others, server = (end - start for start, end in zip(began, clocks(), strict=True))
            memory = list(map(peak_megabytes, pids))
            assert samples.value("availmon_records_rejected_total") == 0
            assert not any(value for _, value in samples.named("availmon_worker_restarts_total"))
            monitor.stop()
            unfolded = cpu_of(ledger.fold)
            stored = ledger.activity.since(0).accepted
    assert stored >= records

    which = f"{'PostgreSQL' if database else 'SQLite'}, {f'{workers} workers' if workers else 'one process'}"
    millions = (records - before) / 1e6
    show(which, (records - before) / wall, "records a second")
    show("  CPU of the main process", main / millions, "s for a million records")
    if workers:
        show("  CPU of the workers", others / millions, "s for a million records")
    if database:
        show("  CPU of PostgreSQL", server / millions, "s for a million records")
    show("  CPU of the folding that was still to do", unfolded / millions, "s for a million records")
    show("  cores that the monitor kept busy", (main + others) / wall)
    show("  peak memory of its processes, added up", sum(memory), "MiB")
    if workers:
        show("  of the largest worker", max(memory[1:]), "MiB")
    show("  records that were read twice, as the group formed", 100 * (stored / records - 1), "%")
    show("  the slowest commit, at most", slowest_commits(samples), "s")
    if not database:
        show("  the largest write-ahead log", largest_log / 2**20, "MiB")


def main(seconds=300, connections=100_000, *counts):
    with own_broker(Apache) as broker, own_postgresql() as postgresql:
        topic = broker.topic(PARTITIONS)
        messages = send_backlog(broker, topic, connections, seconds)
        for database in (None, postgresql):
            for workers in counts or (0, 2, 4):
                measure(broker, topic, messages, seconds * connections, connections, database, workers)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
