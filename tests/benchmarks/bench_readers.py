"""Records per CPU second of each reader, into the intake, and the time to load 100,000 connections."""

import json
import logging
import random
import tempfile
import time
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from monitor.app.tuning import tune
from monitor.config.load import load_config
from monitor.formats.reader import Reader
from monitor.formats.syslog.reader import Arrival
from monitor.intake.delivery import deliver
from monitor.intake.intake import Intake
from monitor.intake.messages import Messages
from monitor.parsing.text import chunks_of
from tests.benchmarks.measure import in_turns, show
from tests.formats.captures import START, pcap, polls
from tests.formats.support import WRITTEN, configured, workbook

RECORDS, FEW, SENDERS, A_FETCH, ROUNDS = 500_000, 50_000, 10_000, 5_000, 5
TARGETS = {"CSV": 15, "Telegraf, file": 10, "Telegraf, a message each": 10}
CONNECTIONS = 100_000
PING = {
    "type": "loopback",
    "connection": "{tags.url}",
    "time": "{timestamp}",
    "replied": {"from": "fields.packets_received", "map": {0: False, ">0": True}},
}
EXPORT = {"type": "errors", "connection": "{line}", "time": "{at}", "errored_blocks": "{count}"}
CONFIG = configured(
    {"mappings": {"ping": {"when": {"name": "ping"}, "record": PING}}, "inputs": [{"topics": "t", "mappings": "ping"}]}
)
EXPORTS = configured({"mappings": {"export": {"record": EXPORT}}})


def _ping(name, at, errored):
    """As Telegraf writes it. One that had no answer has no round-trip times."""
    trip = 10 + int(name[1:]) % 97 / 7
    fields = {
        "packets_received": int(not errored),
        "packets_transmitted": 1,
        "percent_packet_loss": 100 * bool(errored),
    }
    if not errored:
        fields |= {f"{which}_response_ms": round(trip, 3) for which in ("average", "maximum", "minimum")}
        fields |= {"standard_deviation_ms": 0, "ttl": 63}
    tags = {"host": "collector-1", "url": name}
    document = {"fields": fields | {"result_code": 0}, "name": "ping", "tags": tags, "timestamp": int(at.timestamp())}
    return json.dumps(document, separators=(",", ":"))


def samples():
    """Name, records and input. Each second has its own order, and one record in 100 is errored."""
    chance, rows = random.Random(1), []
    for second in range(START, START + RECORDS // SENDERS):
        at = datetime.fromtimestamp(second, UTC)
        rows += [(f"c{n}", at, 3 * (chance.random() < 0.01)) for n in chance.sample(range(SENDERS), SENDERS)]
    header, few = ["type", "connection", "time", "errored_blocks"], rows[:FEW]
    own = [json.dumps(dict(zip(header, ["errors", name, at.isoformat(), n], strict=True))) for name, at, n in rows]
    pings = [_ping(*row) for row in rows]
    change = "%FR-5-DLCICHANGE: Interface Serial0/0 - DLCI 102 state changed to ACTIVE"
    texts = {
        "JSON Lines": own,
        "JSON array": ["[", ",".join(own), "]"],
        "CSV": [";".join(header), *(f"errors;{name};{at:%d.%m.%Y %X};{n}" for name, at, n in rows)],
        "CSV, mapped": ["line;at;count", *(f"{name};{at:%d.%m.%Y %X};{n}" for name, at, n in rows)],
        "Telegraf, file": pings,
    }
    yield from ((name, RECORDS, "\n".join([*lines, ""]).encode()) for name, lines in texts.items())
    yield "Telegraf, a message each", RECORDS, [ping.encode() for ping in pings]
    yield "syslog", FEW, "\n".join(f"{at:%b %e %X} {name} 1: {change}" for name, at, _ in few).encode()
    yield "xlsx", FEW, workbook(A=[header, *(["errors", name, at.replace(tzinfo=None), n] for name, at, n in few)])
    yield "LMI", FEW, pcap(polls("annex d", [dict.fromkeys(range(16, 66), "active")] * (FEW // 50)))


def cpu_for_a_record(records, data, config):
    intake, reader, messages = Intake(config), Reader(config), Messages(config)
    began = time.process_time()
    if isinstance(data, list):
        for first in range(0, records, A_FETCH):
            messages.read_many(intake, data[first : first + A_FETCH], "t", str, lambda _: None)
    else:
        deliver(reader.read(chunks_of(data), "file", reader.options(), Arrival(WRITTEN)), intake)
    assert intake.take().counts == (records, 0, 0)
    return (time.process_time() - began) / records


def compare_readers():
    works = {
        name: partial(cpu_for_a_record, records, data, EXPORTS if name == "CSV, mapped" else CONFIG)
        for name, records, data in samples()
    }
    tune()
    cpu = dict(zip(works, in_turns(ROUNDS, *works.values()), strict=True))
    for name, used in cpu.items():
        show(name, 1 / used, "records a CPU second")
        show("  against JSON Lines", 100 * cpu["JSON Lines"] / used, "%", at_least=TARGETS.get(name))
    show("CSV, mapped, against plain CSV", 100 * cpu["CSV"] / cpu["CSV, mapped"], "%", at_least=50)


def load_times(folder):
    rows = [(f"c{n}", f"customer {n % 100}") for n in range(CONNECTIONS)]
    table = "".join(f"{name},VC-4,2026-01-15,{customer}\n" for name, customer in rows)
    (folder / "a.csv").write_text("id,path,since,customer\n" + table)
    listed = (f"\n- {{id: {name}, path: VC-4, since: 2026-01-15, labels: {{customer: {who}}}}}" for name, who in rows)
    for kind, text in {"CSV": "inventory: a.csv", "YAML": "connections:" + "".join(listed)}.items():
        (folder / "a.yaml").write_text(text)
        began = time.process_time()
        assert len(load_config(folder / "a.yaml").connections) == CONNECTIONS
        yield kind, time.process_time() - began


if __name__ == "__main__":
    logging.disable()
    compare_readers()
    with tempfile.TemporaryDirectory() as scratch:
        for kind, seconds in load_times(Path(scratch)):
            print(f"{CONNECTIONS:,} connections from {kind}: {seconds:.1f} s")
