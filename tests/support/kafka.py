"""Kafka brokers on loopback."""

import importlib.util
import os
import signal
import socket
import subprocess
import tempfile
import uuid
from contextlib import ExitStack, closing, contextmanager
from itertools import cycle
from pathlib import Path

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import KafkaAdminClient

from tests.support.certificates import Authority
from tests.support.figures import lines
from tests.support.java import CLASS_ARCHIVE, is_built, java
from tests.support.tokens import TokenSigner
from tests.support.tools import eventually, free_port, missing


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

    def admin(self):
        return closing(KafkaAdminClient(**self.client))

    def topic(self, partitions=1, name=None, replicas=None, configs=None):
        """`replicas` names the nodes of each partition, its leader first."""
        name = name or f"t-{uuid.uuid4().hex}"
        layout = {"assignments": dict(enumerate(replicas))} if replicas else {}
        layout = (layout or {"num_partitions": partitions, "replication_factor": 1}) | {"configs": configs or {}}
        with self.admin() as admin:
            admin.create_topics({name: layout})
            admin.wait_for_topics([name], 60_000)
        return name

    def partitions(self, topic):
        """How many have a leader."""
        with self.admin() as admin:
            return sum(each["leader_id"] >= 0 for each in admin.describe_topics([topic])[0]["partitions"])

    def send_raw(self, topic, messages, partition=None, headers=None, **settings):
        """Spreads them over the partitions in turn, unless one is named."""
        tuning = {"linger_ms": 20, "batch_size": 1 << 19, "enable_idempotence": False, "acks": 1}
        producer = KafkaProducer(**self.client, **tuning | settings)
        try:
            turns = cycle(sorted(producer.partitions_for(topic)) if partition is None else [partition])
            sent = [producer.send(topic, message, headers=headers, partition=next(turns)) for message in messages]
            producer.flush()
            for future in sent:
                future.get(60)
        finally:
            producer.close()

    def send(self, topic, records, batch=1, partition=None):
        messages = [lines(records[first : first + batch]) for first in range(0, len(records), batch)]
        self.send_raw(topic, messages, partition)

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
    """Apache Kafka 4 in KRaft mode. Node 1 is also the controller.

    As it does by default, it creates any topic that a client asks about.
    """

    heap = "384m"
    # A killed broker is taken for alive this long, and cannot come back sooner.
    session_ms = 5_000

    def __init__(self, folder, node=1, controller_port=None):
        self.node, self._controller_port = node, controller_port or free_port()
        self._folder, self._process = Path(folder), None
        # The security protocol and the port, by name.
        self._listeners = {"OPEN": ("PLAINTEXT", free_port())}
        self.java_options = []
        super().__init__(self.address_of("OPEN"))

    def address_of(self, listener):
        return f"127.0.0.1:{self._listeners[listener][1]}"

    def _properties(self):
        known = self._listeners | {"CONTROLLER": ("PLAINTEXT", self._controller_port)}
        listeners = known if self.node == 1 else self._listeners
        return {
            "process.roles": "broker,controller" if self.node == 1 else "broker",
            "node.id": self.node,
            "log.dirs": self._folder / f"kafka-{self.node}",
            "listeners": ",".join(f"{name}://127.0.0.1:{port}" for name, (_, port) in listeners.items()),
            "listener.security.protocol.map": ",".join(f"{name}:{kind}" for name, (kind, _) in known.items()),
            "inter.broker.listener.name": "OPEN",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": f"1@127.0.0.1:{self._controller_port}",
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            # Short waits.
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 500,
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": self.session_ms,
            "initial.broker.registration.timeout.ms": 240_000,
            # Few threads, and little memory.
            "num.network.threads": 1,
            "num.io.threads": 2,
            "background.threads": 2,
            "group.coordinator.threads": 1,
            "log.cleaner.dedupe.buffer.size": 2 << 20,
            "log.index.size.max.bytes": 1 << 20,
        }

    @property
    def log(self):
        return (self._folder / f"kafka-{self.node}.log").read_text()

    def segment(self, topic):
        """The first file of its first partition."""
        return self._folder / f"kafka-{self.node}" / f"{topic}-0" / f"{0:020}.log"

    def start(self, wait=True):
        file = self._folder / f"kafka-{self.node}.properties"
        file.write_text("".join(f"{key}={value}\n" for key, value in self._properties().items()))
        command = java("Broker", file, heap=self.heap, options=self.java_options)
        with file.with_suffix(".log").open("a") as log:
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        if wait:
            self.wait_until_ready()

    def wait_until_ready(self):
        def ready():
            if self._process.poll() is not None:
                raise RuntimeError(f"the broker stopped:\n{self.log}")
            return all(_listening(port) for _, port in self._listeners.values())

        eventually(ready, 240)

    @contextmanager
    def frozen(self):
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def shut_down(self):
        """In good order."""
        self._process.terminate()
        self._process.wait()
        self._process.stdin.close()

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process.stdin.close()


class Secured(Apache):
    """With access control, and a listener for each way to log in."""

    USER, PASSWORD, AUDIENCE = "noc", "0123 s3cret", "kafka"
    session_ms = 60_000

    def __init__(self, folder):
        super().__init__(folder)
        kinds = {"TLS": "SSL", "MUTUAL": "SSL", "SASL": "SASL_PLAINTEXT", "SASLTLS": "SASL_SSL"}
        self._listeners |= {name: (kind, free_port()) for name, kind in kinds.items()}
        self.authority = Authority(folder)
        certificate, key = self.authority.issue("broker")
        self._keystore = self._folder / "keystore.pem"
        self._keystore.write_text(Path(key).read_text() + Path(certificate).read_text())
        self.signer = TokenSigner(folder)
        self.java_options = [f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={self.signer.keys_url}"]

    def _properties(self):
        security = "org.apache.kafka.common.security"
        scram = f"{security}.scram.ScramLoginModule required;"
        logins = {
            "plain.sasl.jaas.config": f'{security}.plain.PlainLoginModule required user_{self.USER}="{self.PASSWORD}";',
            "scram-sha-256.sasl.jaas.config": scram,
            "scram-sha-512.sasl.jaas.config": scram,
            "oauthbearer.sasl.jaas.config": f"{security}.oauthbearer.OAuthBearerLoginModule required;",
            "oauthbearer.sasl.server.callback.handler.class": (
                f"{security}.oauthbearer.OAuthBearerValidatorCallbackHandler"
            ),
            # The broker ends a session when its token expires.
            "oauthbearer.connections.max.reauth.ms": 3_600_000,
        }
        return {
            **super()._properties(),
            **{f"listener.name.{name}.{key}": value for name in ("sasl", "sasltls") for key, value in logins.items()},
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            "sasl.oauthbearer.jwks.endpoint.url": self.signer.keys_url,
            "sasl.oauthbearer.expected.audience": self.AUDIENCE,
            "sasl.oauthbearer.expected.issuer": self.signer.ISSUER,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self._keystore,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.authority.file,
            "listener.name.mutual.ssl.client.auth": "required",
            # A list of ciphers has no say in TLS 1.3.
            "listener.name.tls.ssl.enabled.protocols": "TLSv1.2",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "allow.everyone.if.no.acl.found": "true",
            "super.users": "User:ANONYMOUS",
        }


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
def own_cluster(size=3):
    """Its nodes."""
    controller_port = free_port()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as started:
        nodes = [Apache(folder, node, controller_port) for node in range(1, size + 1)]
        for node in nodes:
            node.client["bootstrap_servers"] = [each.address for each in nodes]
            started.callback(node.stop)
            node.start(wait=False)
        for node in nodes:
            node.wait_until_ready()
        yield nodes


@contextmanager
def any_broker():
    """The one named in AVAILMON_TEST_KAFKA, or else Apache Kafka, or where there is no Java a small stand-in."""
    if address := os.environ.get("AVAILMON_TEST_KAFKA"):
        yield Broker(address)
    else:
        with own_broker(Secured if is_built() or os.environ.get("CI") else Noida) as server:
            yield server


def archive_classes():
    """Has a broker do some work, and keep the classes that it loaded. Later brokers then start in half the time."""
    CLASS_ARCHIVE.unlink(missing_ok=True)
    with own_broker(Secured, start=False) as broker:
        broker.java_options.append(f"-XX:ArchiveClassesAtExit={CLASS_ARCHIVE}")
        broker.start()
        topic = broker.topic()
        broker.send_raw(topic, [b"{}"])
        with KafkaConsumer(topic, **broker.client, group_id="g", auto_offset_reset="earliest") as consumer:
            eventually(lambda: consumer.poll(5_000))
        broker.shut_down()


if __name__ == "__main__":
    archive_classes()
