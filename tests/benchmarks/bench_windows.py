"""What an hourly maintenance window on 1,000 circuits costs, beside the same circuits with none."""

import tracemalloc

from monitor.config.model import Config
from monitor.figures.live import LiveFigures
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from tests.benchmarks.measure import cpu_of, show
from tests.support.figures import at, errors, status, store

DAY, NOW = 86_400, at("2026-12-01")
NAMES = [f"c{number}" for number in range(1_000)]
HOURLY = {"start": "2025-01-01", "duration": 60, "repeat": "FREQ=HOURLY"}


def peak_megabytes_of(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def measure(title, maintenance):
    config = Config.model_validate({"connections": [{"id": name} for name in NAMES], "maintenance": maintenance})
    records = [status(name, NOW - 400 * DAY, "active") for name in NAMES]
    records += [errors(name, NOW - month * 29 * DAY, 600, defect=True) for name in NAMES for month in range(1, 13)]
    records += [errors(name, NOW - month * 29 * DAY + 600, 10) for name in NAMES for month in range(1, 13)]
    with Ledger.open(IN_MEMORY) as ledger:
        store(ledger, config, records)
        for what, work in (
            ("starting the live figures", lambda: LiveFigures(ledger, config, lambda: NOW).now()),
            ("a month's report", lambda: build_report(ledger, config, Period(NOW - 30 * DAY, NOW), present=NOW)),
        ):
            show(f"{title}: {what}", cpu_of(work), "CPU seconds")
            show("  memory that it allocates at most", peak_megabytes_of(work), "MB")


if __name__ == "__main__":
    measure("No window", [])
    measure("An hourly window", [HOURLY])
