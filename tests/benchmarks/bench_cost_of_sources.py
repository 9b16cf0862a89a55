"""What Avro's schemas and deaf time cost, each at its usual size and at ten times that.

python -m tests.benchmarks.bench_cost_of_sources
"""

import json
import socket
import tempfile
import time
import tracemalloc
from contextlib import contextmanager, suppress
from functools import partial

from monitor.config.model import Config
from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.ledger import deafness
from monitor.ledger.batch import Batch
from monitor.ledger.hearing import Hearing, Stretch
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.sources.kafka.avro import avro_decoder
from monitor.sources.source import send
from monitor.sources.syslog.source import SyslogSource
from monitor.sources.writer import Writer
from tests.benchmarks.measure import cpu_of, show
from tests.sources.kafka.support import on_thread, value_of
from tests.sources.kafka.test_avro import array, doubling, record
from tests.support.tools import eventually

START, MONTH = 1_700_000_000, 30 * 86_400
MIB = 1 << 20


@contextmanager
def new_ledger():
    with tempfile.TemporaryDirectory() as folder, Ledger.open(f"{folder}/availmon.db") as ledger:
        yield ledger


def peak_of_avro(schema, message):
    tracemalloc.start()
    with suppress(ValueError):
        avro_decoder(json.dumps(schema), [])(message)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / MIB


def avro():
    for levels in (30, 300):
        peak = peak_of_avro(doubling(levels), bytes(20))
        show(f"Avro: {levels} records that each hold the one before twice", peak, "MiB", at_most=10)
    nested = array(record("R", "int", doubling(2)))
    for size in (17_000, 170_000):
        message = (b"\x7e" + bytes(63)) * (size // 64) + b"\0"
        show(
            f"Avro: {size:,} bytes, each of which becomes four records",
            peak_of_avro(nested, message),
            "MiB",
            at_most=256,
        )


def feed(ledger, source, circuits):
    writer = Writer(ledger, Config(max_connections=circuits))
    records = [{"type": "status", "connection": f"c{n}", "time": START, "state": "active"} for n in range(circuits)]
    if source:
        send(writer.inlet(source), records, source)
    else:
        send(writer, records, "a request")
    writer.commit()


def fed_circuits():
    for circuits in (10_000, 100_000):
        with new_ledger() as ledger:
            feed(ledger, None, circuits)
            plain, first, again = (cpu_of(partial(feed, ledger, each, circuits)) for each in (None, "kafka", "kafka"))
        show(f"Noting that a source feeds {circuits:,} circuits, the first time", first - plain, "CPU s")
        show("  after a restart", again - plain, "CPU s")


def deaf_time(circuits, stops):
    config, step = Config(max_connections=circuits), MONTH // stops
    runs = tuple(Stretch("running", START + n * step, START + (n + 1) * step - 10) for n in range(stops + 1))
    with new_ledger() as ledger:
        feed(ledger, "syslog", circuits)
        rows = []

        def report():
            rows[:] = build_report(ledger, config, Period(START, START + MONTH), None, START + MONTH)["connections"]

        without = cpu_of(report)
        ledger.append(Batch(Catalog(), Evidence(), hearings=(Hearing("syslog", stretches=runs),)))
        show(f"A month of {circuits:,} circuits with {stops} stops of their listener", cpu_of(report), "CPU s")
        show("  with none", without, "CPU s")
        assert {row["unknown_seconds"] for row in rows} == {10 * stops}
        with ledger.snapshot() as snapshot:
            show(
                "  the live figures' look at them, each second",
                1_000 * cpu_of(lambda: deafness.version(snapshot, START + MONTH)),
                "CPU ms",
            )


def burst(datagrams):
    config = Config.model_validate({"syslog": {"udp": "127.0.0.1:0", "unlisted": "monitor"}})
    line = b"<189>7: r1: %LINEPROTO-5-UPDOWN: Line protocol on Interface Serial0/0, changed state to up"
    with new_ledger() as ledger, socket.socket(type=socket.SOCK_DGRAM) as udp:
        source = SyslogSource(config, Writer(ledger, config))

        def dropped():
            return value_of(source, "availmon_syslog_dropped_total", by="kernel")

        with on_thread(source.run):
            began = time.process_time()
            for _ in range(datagrams):
                udp.sendto(line, ("127.0.0.1", source._listener.ports["udp"]))
            eventually(lambda: dropped() + value_of(source, "availmon_syslog_messages_total") == datagrams)
        show(f"A burst of {datagrams:,} syslog datagrams, each read or counted", time.process_time() - began, "CPU s")
        show("  dropped by the kernel", dropped())


def main():
    avro()
    fed_circuits()
    for circuits, stops in ((2_000, 30), (20_000, 30), (2_000, 300)):
        deaf_time(circuits, stops)
    for datagrams in (5_000, 50_000):
        burst(datagrams)


if __name__ == "__main__":
    main()
