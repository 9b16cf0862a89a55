"""The prober beside fping and blackbox_exporter, on loopback in a network namespace. It needs root."""

import csv
import ipaddress
import os
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from itertools import islice
from pathlib import Path

from tests.benchmarks.measure import cpu_seconds, in_turns, show
from tests.support.monitor import running
from tests.support.namespaces import two_hosts
from tests.support.tools import eventually, need

TARGETS = [str(each) for each in islice(ipaddress.ip_network("127.1.0.0/16").hosts(), 10_000)]
SECONDS, SCRAPE_SECONDS, ROUNDS = 30, 15, 2
cores, lost, unknown = [], [], []


def ours():
    """The whole process, with its ledger and a scrape every 15 s."""
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "targets.csv").open("w") as file:
            csv.writer(file).writerows([("id", "probe"), *((each, f"icmp://{each}") for each in TARGETS)])
        with running(folder, {"inventory": "targets.csv"}, quiet=True) as monitor:
            eventually(lambda: monitor.value("availmon_connections", state="available") == len(TARGETS))
            start, before = int(time.time()), cpu_seconds(monitor.process.pid)
            began = time.monotonic()
            for step in range(SCRAPE_SECONDS, SECONDS + 1, SCRAPE_SECONDS):
                monitor.http.get("/metrics")
                time.sleep(began + step - time.monotonic())
            spent, metrics = cpu_seconds(monitor.process.pid) - before, monitor.metrics()
            rows = monitor.report(start, start + SECONDS - 2)["connections"].values()
    cores.append(spent / SECONDS)
    lost.append(metrics.value("availmon_probes_total", outcome="lost"))
    unknown.append(sum(row["unknown_seconds"] for row in rows))
    return len(TARGETS) * SECONDS / spent


def fping():
    count = 10
    command = [need("fping"), "--quiet", "--interval=0", "--period=1000", f"--count={count}"]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    with process.stdin:
        process.stdin.write("\n".join(TARGETS) + "\n")
    _, _, usage = os.wait4(process.pid, 0)
    return len(TARGETS) * count / (usage.ru_utime + usage.ru_stime)


def blackbox(host):
    """The exporter alone, without the Prometheus that would have to scrape it."""

    def ask(targets):
        connection = HTTPConnection("127.0.0.1", 9115)
        for target in targets:
            connection.request("GET", f"/probe?module=icmp&target={target}")
            assert b"probe_success 1" in connection.getresponse().read()
        return True

    with tempfile.NamedTemporaryFile("w") as modules:
        print("modules: {icmp: {prober: icmp, icmp: {preferred_ip_protocol: ip4}}}", file=modules, flush=True)
        program = need("prometheus-blackbox-exporter", "blackbox_exporter")
        flags = (f"--config.file={modules.name}", "--web.listen-address=127.0.0.1:9115", "--log.level=error")
        with host.started(program, *flags) as process, ThreadPoolExecutor(4) as pool:
            eventually(lambda: ask(TARGETS[:1]))
            before = cpu_seconds(process.pid)
            list(pool.map(ask, (TARGETS[first::4] for first in range(4))))
            return len(TARGETS) / (cpu_seconds(process.pid) - before)


if __name__ == "__main__":
    with two_hosts() as (near, _), near.entered():
        Path("/proc/sys/net/ipv4/ping_group_range").write_text("0 0")
        own, theirs, exporters = in_turns(ROUNDS, ours, fping, lambda: blackbox(near))
    show("10,000 ICMP targets, once a second", 100 * max(cores), "% of a core", at_most=50)
    show("Probes taken for lost", sum(lost), at_most=0)
    show("Seconds left unknown", sum(unknown))
    for name, rate in (("The monitor", own), ("fping", theirs), ("blackbox_exporter", exporters)):
        show(name, rate, "probes a CPU second")
    show("Against fping", own / theirs, "x")
    show("Against blackbox_exporter", own / exporters, "x", at_least=10)
