"""Kafka to ledger against the yardsticks, on the same messages. All of the monitor's CPU after start-up counts."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from kafka import KafkaConsumer, KafkaProducer, TopicPartition

from monitor.config.kafka import Kafka
from monitor.ledger.store import Ledger
from monitor.sources.kafka.client import connect
from monitor.sources.kafka.settings import consumer_settings
from tests.benchmarks.history import CACHE
from tests.benchmarks.load import Feed, inventory
from tests.benchmarks.measure import cpu_of, cpu_seconds, in_turns, show
from tests.benchmarks.plain import PlainLoop, bare_decode
from tests.support.kafka import Apache, own_broker
from tests.support.monitor import running
from tests.support.tools import eventually

CONNECTIONS, ROUNDS = 10_000, 7
QUIX = "quixstreams==3.28.*"
UNIT = "records a CPU second"


def partitions_of(consumer, topic):
    return [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]


def monitor_cpu(broker, topic, messages, records):
    """With a scrape every 15 s and one at the end, and the folding of everything."""
    kafka = broker.settings(topic)
    with (
        tempfile.TemporaryDirectory() as folder,
        KafkaConsumer(**broker.client, group_id=kafka["group_id"], enable_auto_commit=False) as watcher,
        running(folder, inventory(CONNECTIONS) | {"kafka": kafka}, quiet=True) as monitor,
    ):
        began, scraped = cpu_seconds(monitor.process.pid), time.monotonic()
        while sum(watcher.committed(each) or 0 for each in partitions_of(watcher, topic)) < messages:
            time.sleep(0.3)
            if time.monotonic() - scraped >= 15:
                scraped = time.monotonic()
                monitor.http.get("/metrics")
        text = monitor.http.get("/metrics").text
        used = cpu_seconds(monitor.process.pid) - began
        assert float(text.partition("\navailmon_records_total ")[2].partition("\n")[0]) == records
        monitor.stop()
        with Ledger.open(str(Path(folder, "availmon.db"))) as ledger:
            return used + cpu_of(ledger.fold)


def consumer_cpu(broker, topic, messages, handle):
    """With the monitor's own settings, so that only the work on the messages differs."""
    with connect(consumer_settings(Kafka.model_validate(broker.settings(topic)))) as (consumer, _):
        consumer.assign(partitions_of(consumer, topic))
        consumer.seek_to_beginning()
        began = time.process_time()
        while messages > 0:
            for records in consumer.poll(100).values():
                messages -= len(records)
                for record in records if handle else ():
                    handle(record.value)
        return time.process_time() - began


def batched(seconds=1_000):
    feed, now, records = Feed(CONNECTIONS), int(time.time()), CONNECTIONS * seconds
    messages = [message for second in range(now - seconds, now) for message in feed.messages(second)]
    decode = partial(cpu_of, lambda: sum(len(bare_decode(message)) for message in messages))
    with own_broker(Apache) as broker:
        topic = broker.topic(4)
        broker.send_raw(topic, messages)
        bare_before, ours, bare_after, plain = in_turns(
            ROUNDS,
            decode,
            lambda: monitor_cpu(broker, topic, len(messages), records),
            decode,
            lambda: consumer_cpu(broker, topic, len(messages), PlainLoop().feed),
        )
    bare = (bare_before + bare_after) / 2
    show("1,000 records a message: the monitor", records / ours, UNIT)
    show("  kafka-python with the plain loop", records / plain, UNIT)
    show("  msgspec's bare decode", records / bare, UNIT)
    show("  against the plain loop", plain / ours, "x", at_least=3)
    show("  against the bare decode", 100 * bare / ours, "%", at_least=30)


def quix_cpu(broker, topic, records):
    python = CACHE / "quix" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", QUIX], check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as folder:
        command = [
            python,
            "-Wignore",
            Path(__file__).with_name("quix_rule.py"),
            broker.address,
            topic,
            str(records),
            folder,
        ]
        return float(subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=300).stdout)


def single(seconds=60):
    """Keyed by connection, as the state of Quix Streams requires."""
    feed, now, records = Feed(CONNECTIONS), int(time.time()), CONNECTIONS * seconds
    with own_broker(Apache) as broker:
        topic = broker.topic(4)
        producer = KafkaProducer(**broker.client, enable_idempotence=False, acks=1, linger_ms=200, batch_size=1 << 18)
        for second in range(now - seconds, now):
            for number, line in enumerate(b"".join(feed.messages(second)).splitlines()):
                producer.send(topic, line, key=b"%d" % number, partition=number % 4)
            producer.flush()
        producer.close()
        with KafkaConsumer(**broker.client) as consumer:
            eventually(lambda: sum(consumer.end_offsets(partitions_of(consumer, topic)).values()) == records)
        poll, ours, quix = in_turns(
            ROUNDS,
            lambda: consumer_cpu(broker, topic, records, None),
            lambda: monitor_cpu(broker, topic, records, records),
            lambda: quix_cpu(broker, topic, records),
        )
    show("One record a message: the monitor", records / ours, UNIT)
    show("  Quix Streams with its state store", records / quix, UNIT)
    show("  kafka-python's bare poll", records / poll, UNIT)
    show("  against Quix Streams", quix / ours, "x", at_least=2)
    show("  against the bare poll", 100 * poll / ours, "%", at_least=70)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("batched", "single"):
        {"batched": batched, "single": single}[part]()
