"""Three nodes of Apache Kafka, which are killed in turn."""

import threading
import time
from contextlib import suppress
from itertools import count

import pytest
from kafka import KafkaProducer
from kafka.errors import KafkaError

from tests.sources.kafka.support import reading, seconds
from tests.support.figures import lines
from tests.support.kafka import own_cluster
from tests.support.tools import eventually

UNCLEAN = 1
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


@pytest.fixture(scope="module")
def nodes():
    with own_cluster() as started:
        with started[0].admin() as admin:
            eventually(lambda: len(admin.describe_cluster()["brokers"]) == 3, 240)
        # The leader of the offsets coordinates every group.
        started[0].topic(name="__consumer_offsets", replicas=[[2, 1, 3]])
        yield started


def test_the_leader_is_killed_under_load_and_a_leaderless_partition_stalls_no_other(nodes, tmp_path, caplog):
    broker, victim, _ = nodes
    kafka = broker.settings(bootstrap_servers=broker.client["bootstrap_servers"])
    group = kafka["group_id"]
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


def test_an_unclean_election_is_a_loss_and_what_overwrites_the_tail_is_read(nodes, tmp_path):
    broker, leader, follower = nodes
    topic = broker.topic(replicas=[[2, 3]])
    broker.send_raw(topic, [lines([record]) for record in seconds(0, 10)], acks=-1)
    with reading(tmp_path, broker.settings(topic)) as monitor:
        monitor.stored(10)
        follower.shut_down()
        broker.send(topic, seconds(10, 10))
        monitor.stored(20)

        # Paused, it finds the new log already longer than the old one: only the leader's epoch shows the cut.
        with monitor.store_away():
            leader.stop()
            follower.start()

            def elected():
                # For a while, the cluster still names the dead leader as a broker to ask.
                with suppress(KafkaError), broker.admin() as admin:
                    admin.elect_leaders(UNCLEAN, {topic: [0]}, raise_errors=False)
                    return admin.describe_topics([topic])[0]["partitions"][0]["leader_id"] == follower.node

            eventually(elected, 120)
            broker.send_raw(topic, [lines([record]) for record in seconds(20, 25, defect=True)], retries=100)
        eventually(lambda: monitor.figures() == (20, 25), 120)
        assert [(loss.cause, loss.offset) for loss in monitor.losses()] == [("truncated", 10)]
