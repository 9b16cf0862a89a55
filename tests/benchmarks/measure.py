"""CPU time and memory of a process, and a result beside its target."""

import os
import re
import time
from pathlib import Path
from statistics import mean

from tests.support.tools import process_stat


def cpu_seconds(pid):
    fields = process_stat(pid)
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1_024


def cpu_of(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def in_turns(rounds, *works):
    """The mean of what each returns. A shared machine's speed drifts by half, so rivals must take turns."""
    return [mean(results) for results in zip(*([work() for work in works] for _ in range(rounds)), strict=True)]


def show(what, value, unit="", at_least=None, at_most=None):
    line = f"{what:66} {value:>12,.{0 if value >= 100 else 2}f} {unit}"
    if at_least is not None:
        line += f"   target {at_least:,} or more: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        line += f"   target {at_most:,} or less: {'met' if value <= at_most else 'MISSED'}"
    print(line, flush=True)
