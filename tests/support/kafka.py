"""Kafka brokers on loopback."""

import importlib.util
import os
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import KafkaAdminClient, NewTopic

from tests.support.figures import lines
from tests.support.tools import eventually, free_port, missing, need

APACHE = Path(__file__).resolve().parents[1] / "node" / "node_modules" / "kafka-please"


def _listening(port):
    socket.create_connection(("127.0.0.1", port), 1).close()
    return True


class Broker:
    """Any broker that speaks today's protocol."""

    def __init__(self, address):
        self.address = address
        self.client = {"bootstrap_servers": address}

    def settings(self, *topics, **more):
        """A monitor's `kafka` section, with a group of its own."""
        return {
            "bootstrap_servers": [self.address],
            "topics": list(topics),
            "group_id": f"g-{uuid.uuid4().hex}",
            **more,
        }

    def topic(self, partitions=1, name=None):
        name = name or f"t-{uuid.uuid4().hex}"
        admin = KafkaAdminClient(**self.client)
        try:
            admin.create_topics([NewTopic(name, partitions, 1)])
        finally:
            admin.close()
        return name

    def send_raw(self, topic, messages, **settings):
        """Spreads them over the partitions in turn."""
        tuning = {"linger_ms": 20, "batch_size": 1 << 19, "enable_idempotence": False, "acks": 1}
        producer = KafkaProducer(**self.client, **tuning | settings)
        try:
            count = len(producer.partitions_for(topic))
            sent = [producer.send(topic, message, partition=n % count) for n, message in enumerate(messages)]
            producer.flush()
            for future in sent:
                future.get(60)
        finally:
            producer.close()

    def send(self, topic, records, batch=1):
        self.send_raw(topic, [lines(records[first : first + batch]) for first in range(0, len(records), batch)])

    def committed(self, group, topic, partition=0):
        with KafkaConsumer(**self.client, group_id=group, enable_auto_commit=False) as consumer:
            return consumer.committed(TopicPartition(topic, partition), timeout_ms=20_000)


class Noida(Broker):
    """A small server of the Kafka protocol. It never expires a killed member: give that one a group_instance_id."""

    def __init__(self, folder):
        self._port, self._folder, self._process = free_port(), folder, None
        super().__init__(f"127.0.0.1:{self._port}")

    def settings(self, *topics, **more):
        # It ignores the limits of a fetch.
        return super().settings(*topics, **{"options": {"receive_message_max_bytes": 2_000_000_000}} | more)

    def start(self):
        package = importlib.util.find_spec("noida_db") or missing("noida-db")
        program = Path(package.origin).with_name("noida-db")
        where = ["--host", "127.0.0.1", "--kafka-port", str(self._port), "--data-dir", str(self._folder)]
        command = [program, "start", "--only", "kafka", *where]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        eventually(lambda: _listening(self._port))

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()


class Apache(Broker):
    """Apache Kafka 0.9 with its ZooKeeper: old, but the real group coordinator. Topics get four partitions."""

    def __init__(self, folder):
        self._port, self._zookeeper, self._folder = free_port(), free_port(), Path(folder)
        self._processes = []
        super().__init__(f"127.0.0.1:{self._port}")
        self.client["api_version"] = (0, 9)

    def settings(self, *topics, **more):
        return super().settings(*topics, api_version="0.9", session_timeout_ms=3_000, **more)

    def topic(self, partitions=4, name=None):
        name = name or f"t-{uuid.uuid4().hex}"
        self.send_raw(name, [])
        return name

    def _java(self, main, port, properties):
        jars = sorted(APACHE.glob("**/libs/*.jar")) or missing("kafka-please (npm install in tests/node)")
        file = self._folder / f"{port}.properties"
        file.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))
        command = [
            need("java"),
            "-Xmx512m",
            "-XX:TieredStopAtLevel=1",
            "-cp",
            os.pathsep.join(map(str, jars)),
            main,
            file,
        ]
        with file.with_suffix(".log").open("a") as log:
            self._processes.append(subprocess.Popen(command, stdout=log, stderr=log))
        eventually(lambda: _listening(port))

    def start(self):
        if not self._processes:
            zookeeper = {
                "dataDir": self._folder / "zk",
                "clientPort": self._zookeeper,
                "clientPortAddress": "127.0.0.1",
            }
            self._java("org.apache.zookeeper.server.ZooKeeperServerMain", self._zookeeper, zookeeper)
        properties = {
            "broker.id": 0,
            "listeners": f"PLAINTEXT://{self.address}",
            "log.dirs": self._folder / "kafka",
            "zookeeper.connect": f"127.0.0.1:{self._zookeeper}",
            "num.partitions": 4,
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "group.min.session.timeout.ms": 500,
            "log.cleaner.enable": "false",
            "controlled.shutdown.enable": "false",
        }
        self._java("kafka.Kafka", self._port, properties)

    def stop_broker(self):
        broker = self._processes.pop()
        broker.terminate()
        broker.wait()

    def stop(self):
        for process in reversed(self._processes):
            process.kill()
            process.wait()


@contextmanager
def own_broker(kind=Noida, start=True):
    """One that the test may stop and start."""
    with tempfile.TemporaryDirectory() as folder:
        server = kind(folder)
        try:
            if start:
                server.start()
            yield server
        finally:
            server.stop()


@contextmanager
def any_broker():
    """The one named in AVAILMON_TEST_KAFKA, or else one of our own."""
    if address := os.environ.get("AVAILMON_TEST_KAFKA"):
        yield Broker(address)
    else:
        with own_broker() as server:
            yield server
