"""Last month's report, from a ledger with 13 months of history, as a user runs it: start-up included.

python -m tests.benchmarks.bench_report [CONNECTIONS]
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from monitor.config.load import load_config
from tests.benchmarks.history import stored_history
from tests.benchmarks.measure import show
from tests.support.monitor import COMMAND

MONTHS = 13
CUSTOMER_CONNECTIONS = 50
RUNS = 3


def timed(*arguments):
    """Elapsed seconds, CPU seconds, and the peak memory in MiB."""
    began = time.monotonic()
    process = subprocess.Popen([*COMMAND, "report", *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0
    return time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(connections=10_000):
    path = stored_history(connections, MONTHS)
    sizes = Counter(each.labels["customer"] for each in load_config(path).connections if "customer" in each.labels)
    customer = min(sizes, key=lambda name: abs(sizes[name] - CUSTOMER_CONNECTIONS))
    works = [
        (f"JSON of {connections:,} connections", "all.json", [], 10),
        (f"PDF of one customer's {sizes[customer]}", "one.pdf", ["--label", f"customer={customer}"], 5),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for title, name, filters, target in works:
            file = Path(folder) / name
            elapsed, cpu, memory = sorted(timed("-c", path, *filters, "-o", file) for _ in range(RUNS))[RUNS // 2]
            show(title, elapsed, "s", at_most=target)
            show("  CPU time", cpu, "s")
            show("  peak memory", memory, "MiB")
            show("  the file", file.stat().st_size / 1_024, "KiB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
