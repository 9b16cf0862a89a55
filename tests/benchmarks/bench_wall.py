"""How long the pages take to answer with 10,000 connections, of which 5,000 are down."""

import tempfile
import time
from statistics import median

from tests.benchmarks.measure import cpu_seconds, show
from tests.support.figures import status
from tests.support.monitor import running
from tests.web.network import DAY, iso

CONNECTIONS, DOWN = 10_000, 5_000
SETTINGS = {
    "slas": {"gold": {"availability": "99.99%"}, "office": {"availability": "99.5%", "service_hours": ["06:00-22:00"]}},
    "connections": [
        {
            "id": f"c{number}",
            "sla": "office" if number % 4 else "gold",
            "labels": {"customer": f"Customer {number % 500}", "site": f"S{number % 97}", "duct": f"D{number // DOWN}"},
        }
        for number in range(CONNECTIONS)
    ],
}


def timed(monitor, path, rounds):
    """The elapsed seconds and the monitor's CPU seconds for each answer."""
    found = []
    for _ in range(rounds):
        # The figures are kept for a second, and each answer should have to compute them.
        time.sleep(1.1)
        began, cpu = time.perf_counter(), cpu_seconds(monitor.process.pid)
        monitor.http.get(path).raise_for_status()
        found.append((time.perf_counter() - began, cpu_seconds(monitor.process.pid) - cpu))
    return list(zip(*found, strict=True))


def main():
    now = int(time.time())
    with tempfile.TemporaryDirectory() as folder, running(folder, SETTINGS, quiet=True) as monitor:
        monitor.post([status(f"c{number}", now - 400 * DAY, "active") for number in range(CONNECTIONS)])
        monitor.post([status(f"c{number}", now - 600 + number % 8, "inactive") for number in range(DOWN)])
        assert "5,000 down: duct D0" in monitor.http.get("/").text
        incident = f"/incident?name=c0&at={iso(now - 600)[:19]}"
        for state in ("new", "acknowledged"):
            elapsed, cpu = timed(monitor, "/", 9)
            show(f"The wall with 5,000 of 10,000 down, {state}: the slowest answer", max(elapsed), "s", at_most=1)
            show("  the median answer", median(elapsed), "s")
            show("  the median CPU time", median(cpu), "CPU seconds")
            names = "\n".join(f"c{number}" for number in range(DOWN))
            assert monitor.http.post(incident, data={"names": names, "ticket": "T-1"}).status_code == 303
        for name, path in (("The incident's page", incident), ("The handover", "/handover")):
            show(name, median(timed(monitor, path, 3)[1]), "CPU seconds")


if __name__ == "__main__":
    main()
