"""Three nodes of Apache Kafka, one of which is killed."""

import threading
import time
from itertools import count

from kafka import KafkaProducer

from tests.sources.kafka.support import reading, seconds
from tests.support.figures import lines
from tests.support.kafka import own_cluster
from tests.support.tools import eventually

UNAVAILABLE = "availmon_kafka_partition_unavailable"


class Load(threading.Thread):
    """One second's record after another, each a message that all replicas acknowledge."""

    def __init__(self, broker, topic):
        super().__init__(daemon=True)
        self._producer = KafkaProducer(
            **broker.client, linger_ms=20, enable_idempotence=False, delivery_timeout_ms=600_000
        )
        self._topic, self._ending, self._receipts = topic, threading.Event(), []

    def run(self):
        for number in count():
            if self._ending.wait(0.005):
                return
            self._receipts.append(self._producer.send(self._topic, lines(seconds(number, 1)), partition=number % 3))

    def end(self):
        """How many were sent."""
        self._ending.set()
        self.join()
        for receipt in self._receipts:
            receipt.get(240)
        self._producer.close()
        return len(self._receipts)


def test_the_leader_is_killed_under_load_and_a_leaderless_partition_stalls_no_other(tmp_path, caplog):
    with own_cluster() as nodes:
        broker, victim, _ = nodes
        kafka = broker.settings(bootstrap_servers=broker.client["bootstrap_servers"])
        group = kafka["group_id"]
        with broker.admin() as admin:
            eventually(lambda: len(admin.describe_cluster()["brokers"]) == 3, 240)
        # The leader of the offsets coordinates the group.
        broker.topic(name="__consumer_offsets", replicas=[[2, 3, 1]])
        safe = broker.topic(replicas=[[2, 1, 3], [2, 3, 1], [3, 1, 2]])
        frail = broker.topic(replicas=[[1], [2]])
        broker.send(frail, seconds(0, 10, "frail"))

        with reading(tmp_path, kafka | {"topics": [safe, frail]}) as monitor:
            load = Load(broker, safe)
            load.start()
            monitor.stored(200)
            victim.stop()
            killed = time.time()

            stall = monitor.complains(f"partition 1 of the Kafka topic {frail} cannot be read: it has no leader")
            assert f"partition 1 of the Kafka topic {frail} cannot be read" in caplog.text
            broker.send(frail, seconds(10, 12, "frail", defect=True), partition=0)
            monitor.stored(monitor.writer.stored.accepted + 200)
            sent = load.end()
            eventually(lambda: (monitor.figures(), monitor.figures("frail")) == ((sent, 0), (10, 12)), 120)
            eventually(lambda: broker.committed(group, frail, 0) == 17)
            eventually(lambda: monitor.source.problems() == [stall])
            assert [monitor.value(UNAVAILABLE, topic=frail, partition=number) for number in (0, 1)] == [0, 1]
            assert monitor.value("availmon_kafka_up") == 1

        # A monitor that starts meanwhile reads the others too. The horizon waits for the one.
        with reading(tmp_path, kafka | {"topics": [safe, frail]}) as monitor:
            restarted = time.time()

            def behind():
                return {name: at for name, at in monitor.ledger.watermarks.all().items() if at < restarted}

            eventually(lambda: list(behind()) == [f"kafka/{frail}/1"], 120)
            assert behind()[f"kafka/{frail}/1"] <= killed

            victim.start()
            eventually(lambda: broker.partitions(frail) == 2, 120)
            broker.send(frail, seconds(22, 10, "frail"), partition=1)
            monitor.catches_up()
            assert (monitor.figures("frail"), monitor.losses()) == ((20, 12), [])
            eventually(lambda: monitor.source.problems() == [])
