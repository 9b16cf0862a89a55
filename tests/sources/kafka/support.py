"""The Kafka source in the test's own process, and small HTTP services for it to ask."""

import json
import sqlite3
import ssl
import threading
import time
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from monitor.config.model import Config
from monitor.ledger.losses import losses_between
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.sources.kafka.source import KafkaSource
from monitor.sources.writer import Writer
from tests.support.figures import FAR_FUTURE, by_name, errors
from tests.support.tools import eventually

START = 1_790_000_000
ERRORS = {
    "type": "record",
    "name": "Errors",
    "fields": [
        {"name": "type", "type": {"type": "enum", "name": "Type", "symbols": ["errors"]}},
        {"name": "connection", "type": "string"},
        {"name": "time", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {"name": "errored_blocks", "type": ["null", "int"], "default": None},
        {"name": "defect", "type": ["null", "boolean", "string"], "default": None},
    ],
}


def seconds(first, count, connection="c", **fields):
    return [errors(connection, START + number, **fields) for number in range(first, first + count)]


def value_of(source, name, **labels):
    samples = [sample for family in source.metrics() for sample in family.samples]
    wanted = {key: str(value) for key, value in labels.items()}
    return next((each.value for each in samples if (each.name, each.labels) == (name, wanted)), None)


@contextmanager
def on_thread(run):
    stop = threading.Event()
    thread = threading.Thread(target=run, args=(stop,))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(120)
        assert not thread.is_alive()


class Reading:
    def __init__(self, ledger, config, file):
        self.ledger, self.config, self._file = ledger, config, file
        self.writer = Writer(ledger, config)
        self.source = KafkaSource(config, self.writer)
        self.source.follow(config)

    def value(self, name, **labels):
        return value_of(self.source, name, **labels)

    def lag(self, topic, partition):
        return self.value("availmon_kafka_consumer_lag_records", topic=topic, partition=partition)

    @contextmanager
    def store_away(self):
        with closing(sqlite3.connect(self._file, timeout=60)) as database:
            database.execute("CREATE TRIGGER no BEFORE INSERT ON availmon_sources BEGIN SELECT RAISE(ABORT, 'no'); END")
            eventually(lambda: self.writer.problem)
            yield
            database.execute("DROP TRIGGER no")

    def stored(self, count):
        eventually(lambda: self.writer.stored.accepted >= count)

    def catches_up(self):
        """With all that was sent before the call."""
        now = time.time()
        eventually(lambda: min(self.ledger.watermarks.all().values()) > now)

    def complains(self, words):
        return eventually(lambda: [problem for problem in self.source.problems() if words in problem])[0]

    def figures(self, connection="c"):
        """Its available and its unavailable seconds."""
        report = build_report(self.ledger, self.config, Period(START, START + 86_400), None, FAR_FUTURE)
        row = by_name(report)["connections"].get(connection)
        return (row["available_seconds"], row["unavailable_seconds"]) if row else (0, 0)

    def losses(self):
        with self.ledger.entries.reading() as entries:
            return losses_between(entries, 0, FAR_FUTURE)

    def rejects(self):
        return list(self.ledger.rejects.each())


@contextmanager
def reading(folder, kafka, **settings):
    file = str(folder / "availmon.db")
    with Ledger.open(file) as ledger:
        started = Reading(ledger, Config.model_validate({"kafka": kafka, **settings}), file)
        with on_thread(started.source.run):
            yield started


@contextmanager
def json_service(answer, certificate=None):
    """Gives its URL. `answer(path, headers, body)` returns a status and a value, or None to hang up."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if answered := answer(self.path, self.headers, body):
                self.send_response(answered[0])
                self.end_headers()
                self.wfile.write(json.dumps(answered[1]).encode())

        def do_POST(self):
            self.do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


class Schemas:
    """Answers as a Schema Registry does. By path, it has an Avro schema, or a whole answer with `schema` in it."""

    def __init__(self, by_path):
        self.by_path, self.asked, self.logins = by_path, [], set()
        # While it is set, it makes every answer.
        self.trouble = None

    def __call__(self, path, headers, _):
        self.asked.append(path)
        self.logins.add(headers["Authorization"])
        if self.trouble:
            return self.trouble()
        found = self.by_path.get(path.partition("?")[0])
        if found is None:
            return 404, {"error_code": 40403, "message": "Schema not found"}
        return 200, found if "schema" in found else {"schema": json.dumps(found)}
