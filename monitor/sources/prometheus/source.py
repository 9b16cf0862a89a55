"""Follows the configured queries, each from a cursor that outlasts a restart."""

import logging
import threading
import time
from collections.abc import Iterable

from prometheus_client.core import Metric

from monitor.config.model import Config
from monitor.config.prometheus_source import PrometheusQuery
from monitor.doubts import Doubt
from monitor.errors import StoreError
from monitor.sources.prometheus.client import PrometheusError
from monitor.sources.prometheus.reader import MOST_AHEAD, Reader
from monitor.sources.prometheus.series import LONGEST_INTERVAL
from monitor.sources.source import Outlet, counters, gauges

log = logging.getLogger(__name__)

NAME = "prometheus"
POLL_SECONDS = 5.0
# A new source begins this far back, which is enough to show any scrape interval.
_FIRST_LOOK_BACK = 3 * LONGEST_INTERVAL


CLOCK_AHEAD = Doubt(
    "prometheus_clock_ahead",
    "its samples are dated by its own clock, and are read only when ours has nearly come that far; correct the clock",
)


class _Follower:
    def __init__(self, query: PrometheusQuery, outlet: Outlet) -> None:
        self.query = query
        self.watermark = f"{NAME}/{query.title}"
        self.problem: str | None = None
        self.answered = False
        self.series: int | None = None
        self.samples = self.failures = 0
        self.read_until = time.time()
        self._outlet = outlet
        self._reader = Reader(query, outlet.inlet(self.watermark))
        self._key = f"{NAME}/cursor/{query.title}"
        # By the server's clock, like the samples.
        self._cursor: int | None = None

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self._poll(stop)
            except PrometheusError as error:
                self.answered, self.failures = False, self.failures + 1
                if str(error) != self.problem:
                    log.error("%s. Trying again; what it stores meanwhile will be read then.", error)
                self.problem = str(error)
            except StoreError:
                # The outlet keeps the records, and reports the trouble itself.
                pass
            stop.wait(POLL_SECONDS)

    def _poll(self, stop: threading.Event) -> None:
        if self._outlet.problem:
            self._outlet.commit()
        began, now = time.time(), int(self._reader.client.clock())
        if now > began + MOST_AHEAD:
            CLOCK_AHEAD.note(f"{self.query.server} is {round((now - began) / 60):,} minutes ahead")
            # Later samples cannot be stored yet, so the cursor must not pass them.
            now = int(began) + MOST_AHEAD
        start = self._cursor if self._cursor is not None else self._resume(now)
        # A sample bears the time at which its scrape began, so it is stored later than its time says.
        for piece in self._reader.read(min(start, now) - self.query.late, now):
            if stop.is_set():
                return
            self.samples += piece.new_samples
            read_until = int(began) - (now - piece.end)
            self._outlet.commit({self.watermark: read_until})
            # Only now, so that a crash repeats samples and loses none.
            self._outlet.memory.put(self._key, {"time": piece.end, "interval": self._reader.longest_interval})
            self._cursor, self.read_until = piece.end, read_until
            if piece.end == now:
                self._count_series(now)
        if self.problem:
            log.info("Prometheus at %s (%s) answers again", self.query.server, self.query.title)
        self.answered, self.problem = True, None

    def _resume(self, now: int) -> int:
        """From a few samples before the cursor, since they show the scrape interval."""
        stored = self._outlet.memory.get(self._key)
        return stored["time"] - 8 * stored["interval"] if stored else now - _FIRST_LOOK_BACK

    def _count_series(self, now: int) -> None:
        series = self._reader.series_at(now - self.query.late)
        if not series and self.series != 0:
            log.warning("Prometheus at %s has no recent sample of %s", self.query.server, self.query.query)
        self.series = series


class PrometheusSource:
    name = NAME

    def __init__(self, config: Config, outlet: Outlet) -> None:
        self._queries, self._outlet = config.prometheus, outlet
        self._followers = [_Follower(query, outlet) for query in self._queries]

    def run(self, stop: threading.Event) -> None:
        """A thread for each query, so that a server that hangs holds up no other, nor the monitor's stop."""
        failures: list[Exception] = []

        def follow(follower: _Follower) -> None:
            try:
                follower.run(stop)
            except Exception as error:
                failures.append(error)

        threads = [
            threading.Thread(target=follow, args=(each,), name=each.watermark, daemon=True) for each in self._followers
        ]
        for thread in threads:
            thread.start()
        while not stop.wait(0.5):
            if failures:
                raise failures[0]
        deadline = time.monotonic() + 2
        for thread in threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def fits(self, config: Config) -> bool:
        return config.prometheus == self._queries

    def follow(self, config: Config) -> None:
        self._outlet.expect(NAME, [each.watermark for each in self._followers], int(time.time()))

    def problems(self) -> list[str]:
        return [problem for each in self._followers if (problem := each.problem)]

    def metrics(self) -> Iterable[Metric]:
        followers, now = {each.query.title: each for each in self._followers}, time.time()
        for family, name, text, measure in (
            (gauges, "up", "1 if the latest read succeeded.", lambda each: each.answered),
            (gauges, "lag_seconds", "How far behind the reading is.", lambda each: max(now - each.read_until, 0)),
            (gauges, "series", "Series that have a recent sample.", lambda each: each.series or 0),
            (counters, "samples", "Samples read.", lambda each: each.samples),
            (counters, "failures", "Reads that failed.", lambda each: each.failures),
        ):
            values = {title: float(measure(each)) for title, each in followers.items()}
            yield family(f"availmon_prometheus_{name}", text, ["source"], values)
