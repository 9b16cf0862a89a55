"""100,000 connections at a record a second each, through Apache Kafka, with a scrape every 15 s.

Arguments: the minutes (10); `clean`, or `bad` for a tenth of the connections errored every second and a cut of 5,000;
the connections. Past 100,000, each exports only its state and its remaining budget.
"""

import re
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean

from tests.benchmarks.load import Feed, inventory, live
from tests.benchmarks.measure import cpu_seconds, peak_megabytes, show
from tests.support.kafka import Apache, own_broker
from tests.support.monitor import running

CONNECTIONS, CUT = 100_000, 5_000


def scrape(monitor):
    """The lines that lead the page, when they came, and the size of the whole. Holding it all would slow the feed."""
    with monitor.http.stream("GET", "/metrics") as answer:
        chunks = answer.iter_bytes(1 << 16)
        lead, came = next(chunks).decode(), time.time()
        size = len(lead) + sum(map(len, chunks))
    return lambda name: sum(map(float, re.findall(rf"^{re.escape(name)}\S* (\S+)$", lead, re.M))), came, size


def bad_day(connections, cut_from, cut_size=CUT):
    def noise(number, second):
        return (number + second) % 5 + 1 if number % 10 == 0 else 0

    noisy = Feed(connections, noise, 5)
    cut = Feed(connections, lambda number, second: 8_000 if number < cut_size else noise(number, second), 5)
    return lambda second: (cut if second >= cut_from else noisy).messages(second)


def settings(connections, folder):
    """With the inventory as a spreadsheet, since a million connections are past the limits of the YAML file."""
    listed = inventory(connections)
    rows = (f"{each['id']},{each['labels']['customer']}\n" for each in listed.pop("connections"))
    Path(folder, "circuits.csv").write_text("id,customer\n" + "".join(rows))
    trimmed = {"metrics": {"include": ["availmon_state", "availmon_sla_budget_remaining_seconds"]}}
    return listed | {"inventory": "circuits.csv"} | (trimmed if connections > CONNECTIONS else {})


def main(minutes=10, day="clean", connections=CONNECTIONS):
    seconds, bad, connections, delays, scrapes = float(minutes) * 60, day == "bad", int(connections), [], []
    with own_broker(Apache) as broker, tempfile.TemporaryDirectory() as folder:
        topic = broker.topic(4)
        with running(folder, settings(connections, folder) | {"kafka": broker.settings(topic)}, quiet=True) as monitor:
            feed = bad_day(connections, time.time() + seconds / 2) if bad else Feed(connections).messages
            with live(broker, topic, feed):
                began, used = time.time(), cpu_seconds(monitor.process.pid)
                for moment in range(15, int(seconds) + 1, 15):
                    time.sleep(max(began + moment - time.time(), 0))
                    asked = time.time()
                    value, came, size = scrape(monitor)
                    scrapes.append(time.time() - asked)
                    delays.append(came - int(began) - value("availmon_records_total") / connections)
                busy = (cpu_seconds(monitor.process.pid) - used) / (time.time() - began)
            assert value('availmon_connections{state="unavailable"') == (CUT if bad else 0)
            memory = peak_megabytes(monitor.process.pid)

    third = max(len(delays) // 3, 1)
    show(f"{connections:,} connections, a {day} day, {minutes} minutes: share of one core", 100 * busy, "%")
    show("  lag in the first third", mean(delays[:third]), "s")
    show("  lag in the last third", mean(delays[-third:]), "s", at_most=round(mean(delays[:third]) + 1, 2))
    show("  the longest lag", max(delays), "s")
    show("  a scrape, on average", mean(scrapes), "s")
    show("  its size before gzip", size / 2**20, "MiB")
    show("  peak memory", memory, "MiB", at_most=1_907 if connections <= CONNECTIONS else None)


if __name__ == "__main__":
    main(*sys.argv[1:])
