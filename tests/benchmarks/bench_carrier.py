"""100,000 connections at a record a second each, through Apache Kafka, with a scrape every 15 s.

Arguments: the minutes (10), and `bad` for a tenth of the connections errored every second and a cut of 5,000.
"""

import re
import sys
import tempfile
import time
from statistics import mean

from tests.benchmarks.load import Feed, inventory, live
from tests.benchmarks.measure import cpu_seconds, peak_megabytes, show
from tests.support.kafka import Apache, own_broker
from tests.support.monitor import running

CONNECTIONS, CUT = 100_000, 5_000


def scrape(monitor):
    """The lines that lead the page, and the size of the whole. Holding all of it would slow the feed."""
    with monitor.http.stream("GET", "/metrics") as answer:
        chunks = answer.iter_bytes(1 << 16)
        lead = next(chunks).decode()
        size = len(lead) + sum(map(len, chunks))
    return lambda name: sum(map(float, re.findall(rf"^{re.escape(name)}\S* (\S+)$", lead, re.M))), size


def bad_day(connections, cut_from, cut_size=CUT):
    def noise(number, second):
        return (number + second) % 5 + 1 if number % 10 == 0 else 0

    noisy = Feed(connections, noise, 5)
    cut = Feed(connections, lambda number, second: 8_000 if number < cut_size else noise(number, second), 5)
    return lambda second: (cut if second >= cut_from else noisy).messages(second)


def main(minutes=10, bad=None):
    seconds, delays, scrapes = float(minutes) * 60, [], []
    with own_broker(Apache) as broker, tempfile.TemporaryDirectory() as folder:
        topic = broker.topic()
        with running(folder, inventory(CONNECTIONS) | {"kafka": broker.settings(topic)}, quiet=True) as monitor:
            feed = bad_day(CONNECTIONS, time.time() + seconds / 2) if bad else Feed(CONNECTIONS).messages
            with live(broker, topic, feed):
                began, used = time.time(), cpu_seconds(monitor.process.pid)
                for moment in range(15, int(seconds) + 1, 15):
                    time.sleep(max(began + moment - time.time(), 0))
                    asked = time.time()
                    value, size = scrape(monitor)
                    scrapes.append(time.time() - asked)
                    delays.append(max(asked - began - value("availmon_records_total") / CONNECTIONS, 0))
                busy = (cpu_seconds(monitor.process.pid) - used) / (time.time() - began)
            assert value('availmon_connections{state="unavailable"') == (CUT if bad else 0)
            memory = peak_megabytes(monitor.process.pid)

    third = max(len(delays) // 3, 1)
    show(
        f"100,000 connections, {'a bad day' if bad else 'clean'}, {minutes} minutes: share of one core", 100 * busy, "%"
    )
    show("  lag in the first third", mean(delays[:third]), "s")
    show("  lag in the last third", mean(delays[-third:]), "s", at_most=round(mean(delays[:third]) + 1, 2))
    show("  the longest lag", max(delays), "s")
    show("  a scrape, on average", mean(scrapes), "s")
    show("  its size before gzip", size / 2**20, "MiB")
    show("  peak memory", memory, "MiB", at_most=1_907)


if __name__ == "__main__":
    main(*sys.argv[1:])
