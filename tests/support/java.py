"""Runs the programs of tests/java, as cheaply as a JVM can be run."""

import json
import os
import subprocess
from contextlib import contextmanager

from tests.support.tools import ROOT, missing, need

TARGET = ROOT / "tests" / "java" / "target"
# The classes that a broker loads, in a form that the next JVM maps and need not verify.
CLASS_ARCHIVE = TARGET / "classes.jsa"
_SMALL = ("-Xms64m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xlog:disable")


def is_built():
    return (TARGET / "jars" / "test-tools-0.jar").exists()


def java(main, *arguments, heap="384m", options=()):
    """The command."""
    if not is_built():
        missing("Apache Kafka (`make` fetches it where there are Java 17 and Maven)")
    archive = [f"-XX:SharedArchiveFile={CLASS_ARCHIVE}"] if CLASS_ARCHIVE.exists() else []
    jars = os.pathsep.join(map(str, sorted((TARGET / "jars").glob("*.jar"))))
    logging = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"
    return [need("java"), f"-Xmx{heap}", *_SMALL, *archive, logging, *options, "-cp", jars, main, *map(str, arguments)]


class JavaProducer:
    """Kafka's own producer. Each method returns once the broker has answered."""

    def __init__(self, address, process):
        self._address, self._process = address, process

    def do(self, command, **details):
        print(json.dumps({"do": command, **details}), file=self._process.stdin, flush=True)
        assert self._process.stdout.readline() == "done\n", f"the Java producer failed to {command}"

    def open(self, **settings):
        settings = {"bootstrap_servers": self._address, "linger_ms": 50} | settings
        self.do("open", settings={key.replace("_", "."): value for key, value in settings.items()})

    def send(self, topic, records, encoding="json", **details):
        self.do("send", topic=topic, records=records, encoding=encoding, **details)


@contextmanager
def java_producer(address):
    with subprocess.Popen(java("Producer"), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield JavaProducer(address, process)
        finally:
            process.kill()
