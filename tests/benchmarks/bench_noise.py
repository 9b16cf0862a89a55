"""Circuits that are errored in every second, beside an ordinary network; and a window that many circuits share."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from monitor.config.model import Config
from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.ledger.batch import Batch
from monitor.ledger.folding import drop_folded
from monitor.ledger.store import Ledger
from monitor.spans.levels import Levels
from monitor.spans.sets import Spans, keys_of
from tests.benchmarks.bench_growth import cost
from tests.benchmarks.history import CACHE, stored_history
from tests.benchmarks.measure import show
from tests.support.figures import status, store

DAY, NOISY = 86_400, [f"radio-{number}" for number in range(10)]
LAST_MONTH = f"{date.today().replace(day=1) - timedelta(days=1):%Y-%m}"

# A child's own peak, since the one that the kernel reports at its end starts from its parent's.
_MEASURED = """
import atexit, time
from monitor.cli.main import main
from tests.benchmarks.measure import peak_megabytes
atexit.register(lambda: print(time.process_time(), peak_megabytes("self")))
main()
"""


def noisy_day(random, start):
    """Each second has its own count. With five SES and an outage a day, no day's totals can be used as they stand."""
    lanes = np.arange(len(NOISY))
    seconds = keys_of(lanes[:, None], start + np.arange(DAY))
    outages = seconds[lanes, random.integers(0, DAY - 60, len(lanes))]
    ses = seconds[lanes[:, None], random.integers(0, DAY, (len(lanes), 5))].ravel()
    bad = Spans.of_seconds(ses) | Spans.covering(outages, outages + 40)
    errored = Levels.highest(seconds.ravel(), seconds.ravel() + 1, random.integers(1, 40, seconds.size))
    return Evidence(seen=Spans.between(lanes, start, start + DAY), bad=bad, errored=errored & ~bad)


def with_noise(days):
    """The path of a configuration. It is kept for the day."""
    name = f"noise-{days}-network"
    folder = CACHE / f"{name}-{date.today()}"
    if folder.exists():
        return folder / "availmon.yaml"
    for old in CACHE.glob(f"{name}-*"):
        shutil.rmtree(old)
    draft, ordinary = folder.with_suffix(".draft"), stored_history(10_000, 13)
    draft.mkdir(parents=True)
    shutil.copy(ordinary.with_name("availmon.db"), draft)
    settings = json.loads(ordinary.read_text())
    settings["connections"] += [{"id": each, "path": "E1"} for each in NOISY]
    (draft / "availmon.yaml").write_text(json.dumps(settings))

    print(f"storing {days} days of noise", file=sys.stderr)
    catalog, random, end = Catalog(), np.random.default_rng(1), int(time.time())
    for each in NOISY:
        catalog.lane(each, "near")
    with Ledger.open(str(draft / "availmon.db")) as ledger:
        for start in range(end - days * DAY, end, DAY):
            ledger.append(Batch(catalog, noisy_day(random, start)))
            ledger.fold()
            drop_folded(ledger.database)
    draft.rename(folder)
    return folder / "availmon.yaml"


def report(config, *period):
    """CPU seconds and peak MiB."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["report", "-c", config, *period, "--format", "json", "-o", Path(folder, "report.json")]
        done = subprocess.run([sys.executable, "-c", _MEASURED, *words], check=True, stdout=subprocess.PIPE)
    return list(map(float, done.stdout.split()))


def hourly_window():
    with tempfile.TemporaryDirectory() as folder:
        connections = [{"id": f"c{number}"} for number in range(1_000)]
        first = date.today() - timedelta(days=500)
        window = {"start": f"{first}T00:00", "duration": "5m", "repeat": "FREQ=HOURLY", "reason": "Polling"}
        config = Path(folder, "availmon.yaml")
        config.write_text(json.dumps({"connections": connections, "maintenance": [window]}))
        with Ledger.open(str(config.with_name("availmon.db"))) as ledger:
            store(ledger, Config(), [status(each["id"], f"{first}T00:00Z", "active") for each in connections])
        return report(config, "--month", LAST_MONTH)


def main():
    config = with_noise(400)
    seconds, megabytes = cost("start_up", config)
    show("Restart and first scrape: 10,000 connections and 10 noisy ones", seconds, "CPU seconds", at_most=20)
    show("  its memory", megabytes, "MiB", at_most=476)
    seconds, megabytes = report(config, "--month", LAST_MONTH)
    show("Their month's report", seconds, "CPU seconds", at_most=15)
    show("  its memory", megabytes, "MiB")

    day = ("--from", str(date.today() - timedelta(days=3)), "--to", str(date.today() - timedelta(days=2)))
    noisy_only = [word for name in NOISY for word in ("--connection", name)]
    few, many = (report(with_noise(days), *day, *noisy_only)[1] for days in (40, 400))
    show(f"A day's report of the noisy ones, 40 to 400 days: {few:.0f} to {many:.0f} MiB", many / few, "x", at_most=1.1)
    small, large = (with_noise(days).with_name("availmon.db").stat().st_size for days in (40, 400))
    show("A noisy connection-day", (large - small) / len(NOISY) / 360, "bytes")

    seconds, megabytes = hourly_window()
    show("A month's report: an hourly window on 1,000 connections", seconds, "CPU seconds")
    show("  its memory", megabytes, "MiB")


if __name__ == "__main__":
    main()
