"""Records per CPU second of each reader, into the intake, and the time to load 100,000 connections."""

import json
import logging
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from monitor.config.load import load_config
from monitor.formats.reader import Reader
from monitor.formats.syslog.reader import Arrival
from monitor.intake.delivery import deliver
from monitor.intake.intake import Intake
from monitor.intake.messages import Messages
from monitor.parsing.text import chunks_of
from tests.formats.captures import START, pcap, polls
from tests.formats.support import WRITTEN, configured, workbook

RECORDS = 50_000
CONNECTIONS = 100_000
PING = {
    "type": "loopback",
    "connection": "{tags.url}",
    "time": "{timestamp}",
    "replied": {"from": "fields.packets_received", "map": {0: False, ">0": True}},
}
CONFIG = configured(
    {"mappings": {"ping": {"when": {"name": "ping"}, "record": PING}}, "inputs": [{"topics": "t", "mappings": "ping"}]}
)


def samples():
    rows = [(f"c{n % 1_000}", datetime.fromtimestamp(START + n // 1_000, UTC)) for n in range(RECORDS)]
    header = ["type", "connection", "time", "errored_blocks"]
    own = [json.dumps(dict(zip(header, ["errors", name, at.isoformat(), 0], strict=True))) for name, at in rows]
    pings = [
        json.dumps(
            {"name": "ping", "tags": {"url": name}, "fields": {"packets_received": 1}, "timestamp": at.timestamp()}
        )
        for name, at in rows
    ]
    change = "%FR-5-DLCICHANGE: Interface Serial0/0 - DLCI 102 state changed to ACTIVE"
    texts = {
        "JSON Lines": own,
        "JSON array": ["[", ",".join(own), "]"],
        "CSV": [";".join(header), *(f"errors;{name};{at:%d.%m.%Y %X};0" for name, at in rows)],
        "Telegraf, file": pings,
        "syslog": [f"{at:%b %e %X} {name} 1: {change}" for name, at in rows],
    }
    yield from ((name, "\n".join(lines).encode()) for name, lines in texts.items())
    yield "xlsx", workbook(A=[header, *(["errors", name, at.replace(tzinfo=None), 0] for name, at in rows)])
    yield "LMI", pcap(polls("annex d", [dict.fromkeys(range(16, 66), "active")] * (RECORDS // 50)))
    yield "Telegraf, a message each", [ping.encode() for ping in pings]


def rate(data):
    intake, reader, messages = Intake(CONFIG), Reader(CONFIG), Messages(CONFIG)
    began = time.process_time()
    if isinstance(data, list):
        for message in data:
            messages.read(intake, message, "message", "t")
    else:
        deliver(reader.read(chunks_of(data), "file", reader.options(), Arrival(WRITTEN)), intake)
    assert intake.take().counts == (RECORDS, 0, 0)
    return RECORDS / (time.process_time() - began)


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
    for name, data in samples():
        print(f"{name:<26}{max(rate(data) for _ in range(2)):>10,.0f} records a second", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        for kind, seconds in load_times(Path(scratch)):
            print(f"{CONNECTIONS:,} connections from {kind}: {seconds:.1f} s")
