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
from tests.support.monitor import COMMAND

MONTHS = 13
CUSTOMER_CONNECTIONS = 50
RUNS = 3


def timed(*arguments):
    """CPU seconds, elapsed seconds, and the peak memory in MB."""
    began = time.monotonic()
    process = subprocess.Popen([*COMMAND, "report", *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0
    return usage.ru_utime + usage.ru_stime, time.monotonic() - began, usage.ru_maxrss / 1024


def main(connections=10_000):
    path = stored_history(connections, MONTHS)
    sizes = Counter(each.labels["customer"] for each in load_config(path).connections if "customer" in each.labels)
    customer = min(sizes, key=lambda name: abs(sizes[name] - CUSTOMER_CONNECTIONS))
    works = [
        (f"JSON of {connections:,} connections", "all.json", [], 10),
        (f"PDF of one customer's {sizes[customer]}", "one.pdf", ["--label", f"customer={customer}"], 5),
    ]
    print(f"{'Work':<32}{'CPU s':>8}{'Elapsed s':>11}{'Peak MB':>9}{'File MB':>9}{'Target s':>10}")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for title, name, filters, target in works:
            file = Path(folder) / name
            cpu, elapsed, memory = sorted(timed("-c", path, *filters, "-o", file) for _ in range(RUNS))[RUNS // 2]
            missed |= cpu > target
            size, verdict = file.stat().st_size / 1e6, "MISSED" if cpu > target else "met"
            print(f"{title:<32}{cpu:>8.1f}{elapsed:>11.1f}{memory:>9.0f}{size:>9.1f}{target:>10}  {verdict}")
    return missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
