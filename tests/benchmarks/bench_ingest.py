"""Durable ingest of each shape of feed, against msgspec's bare decode of the same bytes. No broker.

Arguments: the rounds (3), and the shapes (all).
"""

import resource
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from monitor.config.load import load_config
from monitor.ledger.store import Ledger
from monitor.sources.writer import Writer
from tests.benchmarks.load import listed_in_a_file
from tests.benchmarks.measure import cpu_of, in_turns, show
from tests.benchmarks.shapes import SHAPES, Shaped, bare_decoder
from tests.support.monitor import availmon, write_config

UNIT = "records a CPU second"


def command_cpu(config, file):
    def used():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    for old in config.parent.glob("availmon.db*"):
        old.unlink()
    began = used()
    availmon("ingest", "-c", config, file)
    return used() - began


def from_file(config, file):
    """`availmon ingest`, less what it takes for one record."""
    first = file.with_name("first.jsonl")
    with file.open("rb") as lines:
        first.write_bytes(lines.readline())
    return command_cpu(config, file) - command_cpu(config, first)


def as_it_comes(config, seconds, records):
    """Commits for each second of the feed, as a monitor that keeps up would, and folds for each thirty."""
    with tempfile.TemporaryDirectory() as folder, Ledger.open(str(Path(folder, "ledger.db"))) as ledger:
        writer, began = Writer(ledger, config), time.process_time()
        for number, messages in enumerate(seconds, 1):
            writer.submit(lambda intake, _, messages=messages: intake.feed_many(messages, str))
            writer.commit()
            if number % 30 == 0:
                ledger.fold()
        assert writer.stored == (records, 0, 0)
        return time.process_time() - began


def measure(shape, rounds):
    connections, length = (100_000, 120) if shape == "mixed" else (10_000, 600)
    feed, now, records = Shaped(shape, connections, cycle=61), int(time.time()), connections * length
    seconds, decode = [feed.messages(second) for second in range(now - length, now)], bare_decoder(shape)
    bare_cpu = partial(cpu_of, lambda: sum(len(decode(message)) for messages in seconds for message in messages))
    with tempfile.TemporaryDirectory() as folder:
        config, file = write_config(folder, listed_in_a_file(connections, folder)), Path(folder, "feed.jsonl")
        with file.open("wb") as lines:
            lines.writelines(message for messages in seconds for message in messages)
        filed, bare, live = in_turns(
            rounds,
            partial(from_file, config, file),
            bare_cpu,
            partial(as_it_comes, load_config(config), seconds, records),
        )
    show(f"{shape}, {connections:,} connections: the bare decode", records / bare, UNIT)
    for what, ours in (("`availmon ingest`", filed), ("a commit each second", live)):
        show(f"  {what}", records / ours, UNIT)
        show("    against the bare decode", 100 * bare / ours, "%", at_least=20)


if __name__ == "__main__":
    for chosen in sys.argv[2:] or SHAPES:
        measure(chosen, int(sys.argv[1]) if sys.argv[1:] else 3)
