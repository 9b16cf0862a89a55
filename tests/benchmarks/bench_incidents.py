"""What following incidents costs, beside the figures that a scrape computes anyway."""

import sys
import tempfile
import time
from pathlib import Path

from monitor.config.model import Config
from monitor.figures.live import LiveFigures
from monitor.incidents.tracker import Tracker
from monitor.ledger.store import Ledger
from tests.benchmarks.measure import show
from tests.support.figures import status, store

DOWN = 5_000


def cpu(work, *arguments):
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def measure(size, ledger):
    names, now = [f"c{number}" for number in range(size)], int(time.time())
    connections = [
        {"id": name, "sla": "gold", "labels": {"duct": f"D{place // DOWN}"}} for place, name in enumerate(names)
    ]
    config = Config.model_validate({"slas": {"gold": {"availability": "99.9%"}}, "connections": connections})
    store(ledger, config, [status(name, now - 86_400 * 40, "active") for name in names])
    ledger.fold()
    live, tracker = LiveFigures(ledger, config, lambda: now), Tracker(ledger)
    tracker.look(live, live.now())
    # What happens, how many seconds later it is looked at, and the most that the look may cost in figures.
    for what, changed, state, later, most in (
        ("nothing happens", [], "", 2, 1),
        ("one goes down", names[-1:], "inactive", 2, None),
        ("it is back", names[-1:], "active", 60, None),
        ("5,000 go down", names[:DOWN], "inactive", 2, None),
        ("they are announced", [], "", 30, None),
        ("they stay down", [], "", 2, 1),
        ("they are back", names[:DOWN], "active", 2, None),
    ):
        store(ledger, config, [status(name, now + 1, state) for name in changed])
        now += later
        network, figures = cpu(live.now)
        look, seconds = cpu(tracker.look, live, network)
        show(f"{size:,} connections, {what}: a look", seconds, "CPU seconds")
        if most:
            show("  over the figures' own cost", seconds / figures, "times", at_most=most)
    (announcement,) = look.announcements.values()
    assert announcement.text.startswith("5,000 connections restored, sharing duct D0")


def main():
    for size in list(map(int, sys.argv[1:])) or (10_000, 300_000):
        with tempfile.TemporaryDirectory() as folder, Ledger.open(str(Path(folder) / "ledger.db")) as ledger:
            measure(size, ledger)


if __name__ == "__main__":
    main()
