"""What the rules and the dashboards cost Prometheus, with 10,000 connections of which a cut has taken half down.

Prometheus scrapes a real monitor. The families that are read over time are first filled in backwards with their
present values: three hours of them, at the scrape interval for the last hour and a minute apart before it.

An argument names another checkout, whose rules and dashboards are then measured.
"""

import json
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import yaml

from tests.benchmarks.measure import show
from tests.dashboards.grafana import interpolated
from tests.deploy.stack import check, read
from tests.support.figures import lines
from tests.support.monitor import Monitor, availmon, parse_metrics
from tests.support.prometheus import Prometheus, server
from tests.support.tools import ROOT, eventually, free_port, need

CONNECTIONS, SCRAPE, HOUR = 10_000, 15, 3_600
# How far back each family is read, by a rule or by a dashboard at its default range.
HISTORY = {
    "availmon_state{": HOUR,
    "availmon_excluded{": HOUR,
    "availmon_sla_budget_remaining_seconds{": 3 * HOUR,
    "availmon_service_": 3 * HOUR,
    "availmon_outages{": 900,
    "availmon_errored_seconds{": 900,
    "availmon_severely_errored_seconds{": 900,
}


def cut_network(folder):
    """Stores three days of a simulated network, and a cut that began over an hour ago. Returns the configuration."""
    config, records = folder / "availmon.yaml", folder / "records.jsonl"
    options = ("-n", CONNECTIONS, "--last", "3d", "--scenes", "--write-config", config, "-o", records)
    availmon("simulate", *options, cwd=folder)
    connections = yaml.load(config.read_text(encoding="utf-8"), yaml.CSafeLoader)["connections"]
    alarm = {"type": "alarm", "name": "cut", "state": "raised", "time": int(time.time()) - 4_000}
    (folder / "cut.jsonl").write_bytes(lines([alarm | {"connection": each["id"]} for each in connections[1::2]]))
    with config.open("a") as file:
        # No feed follows the stored records.
        file.write("stale_after: 1h\n")
    availmon("ingest", "-c", config, records, folder / "cut.jsonl")
    return config


def backfill(monitor, data):
    now, file = int(time.time()), data.with_suffix(".txt")
    times = [*range(now - 3 * HOUR, now - HOUR, 60), *range(now - HOUR, now, SCRAPE)]
    endings = {family: [f"{t}\n" for t in times if t >= now - back] for family, back in HISTORY.items()}
    with file.open("w", encoding="utf-8") as out:
        for line in monitor.http.get("/metrics").text.splitlines():
            if family := next(filter(line.startswith, HISTORY), None):
                series, value = line.rsplit("} ", 1)
                sample = f'{series},job="availmon",instance="{monitor.address}"}} {value} '
                out.write(sample + sample.join(endings[family]))
                if series.startswith(("availmon_state{", "availmon_service_state{")):
                    # What the rule would have recorded, but for exclusions.
                    sample = f"availmon:subject:state{{{series.partition('{')[2]}}} {value} "
                    out.write(sample + sample.join(endings[family]))
        out.write("# EOF\n")
    # One block, for promtool reads the whole file again for each.
    check("promtool", "tsdb", "create-blocks-from", "openmetrics", "--quiet", "--max-block-duration=500h", file, data)
    file.unlink()


@contextmanager
def prometheus_on(data, configuration):
    file, address = data.with_suffix(".yml"), f"127.0.0.1:{free_port()}"
    file.write_text(yaml.safe_dump(configuration))
    with server([need("prometheus"), f"--config.file={file}", f"--storage.tsdb.path={data}"], address):
        yield Prometheus(address)


def cpu(prometheus):
    text = httpx.get(f"http://{prometheus.address}/metrics", trust_env=False).text
    return parse_metrics(text).value("process_cpu_seconds_total")


def measure_rules(checkout, monitor, data):
    """Returns a time at which every rule has its result."""
    rules = read(checkout / "deploy" / "prometheus" / "alerts.yml")
    intervals = {group["name"]: group.get("interval", f"{SCRAPE}s") for group in rules["groups"]}
    for group in rules["groups"]:
        # So that the slowest group too runs in the minute that is measured.
        if intervals[group["name"]].endswith("m"):
            group["interval"] = "1m"
    file = data.with_name("rules.yml")
    file.write_text(yaml.safe_dump(rules))
    configuration = {
        "global": {"scrape_interval": f"{SCRAPE}s", "evaluation_interval": f"{SCRAPE}s"},
        "rule_files": [str(file)],
        "scrape_configs": [{"job_name": "availmon", "static_configs": [{"targets": [monitor.address]}]}],
    }
    with prometheus_on(data, configuration) as prometheus:
        eventually(lambda: prometheus.query('ALERTS{alertname="ConnectionUnavailable"}'), 90)
        time.sleep(5)
        began = cpu(prometheus)
        time.sleep(60)
        show("Scrapes and rules, for a minute", cpu(prometheus) - began, "CPU seconds")
        time.sleep(5)
        for group in prometheus.get("rules")["groups"]:
            assert {rule["health"] for rule in group["rules"]} == {"ok"}, group["name"]
            show(f"  {group['name']}, every {intervals[group['name']]}", group["evaluationTime"], "s by the clock")
            for rule in group["rules"]:
                if rule["evaluationTime"] >= 0.1:
                    show(f"    {rule['name']}", rule["evaluationTime"], "s by the clock")
        show("  series in a scrape", prometheus.query("scrape_samples_scraped")[0][1])
        show("  alerts, pending or firing", prometheus.query("count(ALERTS)")[0][1])
        return int(time.time()) - 5


def draw(prometheus, board, panel, now):
    """Asks what Grafana would for one panel, at the dashboard's default range and with no filter."""
    span = int(board["time"]["from"].removeprefix("now-").removesuffix("h")) * HOUR
    step = max(SCRAPE, span // panel.get("maxDataPoints", 1_000))
    for target in panel["targets"]:
        query = interpolated(target["expr"].replace("$__range", f"{span}s"), board, {"connection": "fra-lon-1"})
        if target["instant"]:
            prometheus.get("query", query=query, time=now)
        else:
            prometheus.get("query_range", query=query, start=now - span, end=now, step=step)


def measure_dashboards(checkout, data, now, rounds=2):
    """Prometheus neither scrapes nor runs rules now, so all its time goes to the queries."""
    with prometheus_on(data, {}) as prometheus:
        for path in sorted((checkout / "dashboards").glob("*.json")):
            board, costs = json.loads(path.read_text()), []
            for panel in board["panels"]:
                # The first time, Prometheus is still asking the system for memory.
                draw(prometheus, board, panel, now)
                began = cpu(prometheus)
                for _ in range(rounds):
                    draw(prometheus, board, panel, now)
                costs.append(((cpu(prometheus) - began) / rounds, panel["title"]))
            target = 2 if path.stem == "noc-overview" else None
            show(f"One refresh of {board['title']}", sum(cost for cost, _ in costs), "CPU seconds", at_most=target)
            for cost, title in costs:
                if cost >= 0.1:
                    show(f"  {title}", cost, "CPU seconds")


def main(checkout=ROOT):
    with tempfile.TemporaryDirectory() as name:
        data, monitor = Path(name) / "data", Monitor(cut_network(Path(name)))
        try:
            monitor.start()
            show("Connections down", monitor.value("availmon_connections", state="unavailable"))
            backfill(monitor, data)
            now = measure_rules(Path(checkout), monitor, data)
        finally:
            monitor.kill()
        measure_dashboards(Path(checkout), data, now)


if __name__ == "__main__":
    main(*sys.argv[1:])
