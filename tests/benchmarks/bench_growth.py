"""How time, memory and the ledger's size grow with the input."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from monitor.config.load import load_config
from monitor.config.model import Config
from monitor.exporter.figures import render
from monitor.figures.live import LiveFigures
from monitor.ledger.folding import drop_folded
from monitor.ledger.store import Ledger
from monitor.sources.writer import Writer
from tests.benchmarks.history import stored_history
from tests.benchmarks.load import Feed, inventory
from tests.benchmarks.measure import cpu_of, peak_megabytes, show


def bad_day(connections, cut_from, cut_size):
    """A tenth of the connections are errored in every second."""

    def noise(number, second):
        return (number + second) % 5 + 1 if number % 10 == 0 else 0

    noisy = Feed(connections, noise, 5)
    cut = Feed(connections, lambda number, second: 8_000 if number < cut_size else noise(number, second), 5)
    return lambda second: (cut if second >= cut_from else noisy).messages(second)


def start_up(path):
    config = load_config(Path(path))
    with Ledger.open(config.store, create=False) as ledger:
        sum(map(len, render(LiveFigures(ledger, config).now(), config.metrics)))


def follow(connections, seconds):
    """A bad day on a simulated clock: a commit a second, a scrape every 15 s, a fold every 30 s."""
    connections, seconds = int(connections), int(seconds)
    config, now = Config.model_validate(inventory(connections)), int(time.time()) - seconds
    messages_of = bad_day(connections, now + seconds // 2, connections // 2)
    with tempfile.TemporaryDirectory() as folder, Ledger.open(str(Path(folder, "ledger.db"))) as ledger:
        writer, live = Writer(ledger, config), LiveFigures(ledger, config, lambda: now)
        for step in range(seconds):
            writer.submit(lambda intake, _, second=now: intake.feed_many(messages_of(second), str))
            writer.commit()
            now += 1
            while live.update():
                pass
            if step % 15 == 0:
                sum(map(len, render(live.now(), config.metrics)))
            if step % 30 == 0:
                ledger.fold()


def cost(work, *arguments):
    """CPU seconds and peak MiB, in a process of its own."""
    command = [sys.executable, "-m", __spec__.name, work, *map(str, arguments)]
    return list(map(float, subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()))


def compare(what, small, large):
    for unit, before, after in zip(("CPU seconds", "MiB"), small, large, strict=True):
        show(f"{what}: {before:,.1f} to {after:,.1f} {unit}", after / before, "x", at_most=10)


def ledger_bytes(connections, seconds, messages_of):
    with tempfile.TemporaryDirectory() as folder, Ledger.open(str(path := Path(folder, "ledger.db"))) as ledger:
        writer, start = Writer(ledger, Config.model_validate(inventory(connections))), int(time.time()) - seconds
        for second in range(start, start + seconds):
            writer.submit(lambda intake, _, second=second: intake.feed_many(messages_of(second), str))
            if second % 30 == 0:
                writer.commit()
                ledger.fold()
        writer.commit()
        ledger.fold()
        drop_folded(ledger.database)
        return path.stat().st_size


def storage():
    clean = ledger_bytes(1_000, 86_400, Feed(1_000).messages)
    empty = ledger_bytes(1_000, 0, None)
    show("A clean connection-day, sent second by second, with its name", (clean - empty) / 1_000, "bytes", at_most=100)
    stored = stored_history(10_000, 13).with_name("availmon.db").stat().st_size
    show("A simulated connection-day, with its trouble", stored / 10_000 / 396.5, "bytes")


def main():
    storage()
    tenth, whole = (cost("start_up", stored_history(connections, 13)) for connections in (1_000, 10_000))
    compare("Start-up, 10x the connections", tenth, whole)
    compare("Start-up, 10x the history", tenth, cost("start_up", stored_history(1_000, 130)))
    short, long = cost("follow", 10_000, 300), cost("follow", 10_000, 3_000)
    compare("A bad day, 10x the connections", cost("follow", 1_000, 3_000), long)
    compare("A bad day, 10x as long", short, long)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(
            cpu_of(lambda: {"start_up": start_up, "follow": follow}[sys.argv[1]](*sys.argv[2:])), peak_megabytes("self")
        )
    else:
        main()
