"""A year of `probe_success` from a real Prometheus into a new ledger, as a user runs it: start-up included.

python -m tests.benchmarks.bench_backfill [SERIES] [INTERVAL]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.measure import show
from tests.support.monitor import COMMAND, availmon, write_config
from tests.support.prometheus import server
from tests.support.tools import free_port, need

DAY = 86_400
DAYS = 365
# The longest block that promtool makes. It reads its input once for each block, so each gets an input of its own.
BLOCK = 486 * 3_600
DOWN_EACH_DAY = 120


def write_blocks(folder, series, interval, start, end):
    for block in range(start - start % BLOCK, end, BLOCK):
        with (folder / "samples").open("w") as file:
            for number in range(series):
                for second in range(max(block, start), min(block + BLOCK, end), interval):
                    file.write(f'probe_success{{instance="c{number}"}} {int(second % DAY >= DOWN_EACH_DAY)} {second}\n')
            file.write("# EOF\n")
        words = ["tsdb", "create-blocks-from", "--max-block-duration=486h", "openmetrics", "samples", "data"]
        subprocess.run([need("promtool"), *words], cwd=folder, check=True, capture_output=True)


def main(series=10, interval=60):
    end = int(time.time()) // DAY * DAY - DAY
    start, address = end - DAYS * DAY, f"127.0.0.1:{free_port()}"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_blocks(folder, series, interval, start, end)
        (folder / "prometheus.yml").touch()
        config = write_config(folder, {"prometheus": [{"url": f"http://{address}", "query": "probe_success"}]})
        flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data"]
        period = ["-c", str(config), "--from", str(start), "--to", str(end)]
        with server([need("prometheus"), *flags, "--storage.tsdb.retention.time=2y"], address):
            began = time.monotonic()
            process = subprocess.Popen([*COMMAND, "backfill", *period])
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            elapsed = time.monotonic() - began
        rows = json.loads(availmon("report", *period, "--format", "json").stdout)["connections"]
    figures = [(row["unavailable_seconds"], row["unknown_seconds"]) for row in rows]
    assert figures == [(DAYS * DOWN_EACH_DAY, 0)] * series, figures
    samples, cpu = series * DAYS * DAY // interval, usage.ru_utime + usage.ru_stime
    show(f"A year of {series:,} series, scraped every {interval} s", elapsed, "s")
    show("  availmon's CPU time", cpu, "s")
    show("  samples for each CPU second", samples / cpu)
    show("  peak memory", usage.ru_maxrss / 1_024, "MiB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
