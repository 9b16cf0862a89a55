"""Durable ingest of 10,000 connections at a record a second each, against the plain loop. No broker."""

import tempfile
import time
from pathlib import Path

from monitor.config.model import Config
from monitor.ledger.store import Ledger
from monitor.sources.writer import Writer
from tests.benchmarks.load import Feed, inventory
from tests.benchmarks.measure import cpu_of, in_turns, show
from tests.benchmarks.plain import PlainLoop

CONNECTIONS, SECONDS = 10_000, 600


def durable(config, seconds):
    """Commits for each second of the feed, as a monitor that keeps up would, and folds for each thirty."""
    with tempfile.TemporaryDirectory() as folder, Ledger.open(str(Path(folder, "ledger.db"))) as ledger:
        writer = Writer(ledger, config)
        for number, messages in enumerate(seconds, 1):
            writer.submit(lambda intake, _, messages=messages: intake.feed_many(messages, str))
            writer.commit()
            if number % 30 == 0:
                ledger.fold()
        assert writer.stored.accepted == CONNECTIONS * SECONDS


def main():
    feed, now = Feed(CONNECTIONS), int(time.time())
    seconds = [feed.messages(second) for second in range(now - SECONDS, now)]
    config, loop = Config.model_validate(inventory(CONNECTIONS)), PlainLoop()
    ours, plain = in_turns(
        3,
        lambda: cpu_of(lambda: durable(config, seconds)),
        lambda: cpu_of(lambda: [loop.feed(message) for messages in seconds for message in messages]),
    )
    show("Durable ingest, no broker", CONNECTIONS * SECONDS / ours, "records a CPU second")
    show("The plain loop", CONNECTIONS * SECONDS / plain, "records a CPU second")
    show("Durable ingest against the plain loop", plain / ours, "x", at_least=3)


if __name__ == "__main__":
    main()
