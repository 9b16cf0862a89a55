"""Keeps one worker running: starts it, hands it the configuration in force, and replaces it if it ends or hangs."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from prometheus_client.core import Metric

from monitor.app.workers.child import Child
from monitor.app.workers.messages import REPORT_SECONDS, Orders, Report
from monitor.errors import AvailmonError
from monitor.exporter.merging import counters_of, merged

log = logging.getLogger(__name__)

SILENT_SECONDS = 5
HUNG_SECONDS = 30
_STOP_SECONDS = 12
_PAUSES = (0.5, 1, 2, 4, 8, 15, 30)
# A worker that has read for this long is no longer failing.
_STEADY_SECONDS = 30
_FAILING_ENDS = 3


class Status(NamedTuple):
    """Replaced whole, so that no scrape counts a worker's records twice or not at all."""

    # Why it does not read, if it does not.
    trouble: str | None = "is starting"
    report: Report = Report()
    # The counters of its earlier lives.
    earlier: Sequence[Metric] = ()
    restarts: int = 0
    ends_in_a_row: int = 0

    def problem(self) -> str | None:
        failing = f"has ended {self.ends_in_a_row} times in a row" if self.ends_in_a_row >= _FAILING_ENDS else None
        return "; it ".join(filter(None, (self.trouble, failing))) or None

    def metrics(self) -> list[Metric]:
        """The gauges of one that is silent are out of date."""
        return [*self.earlier, *(counters_of(self.report.metrics) if self.trouble else self.report.metrics)]


class Keeper:
    def __init__(self, number: int, orders: Callable[[], Orders], evict: Callable[[str], None]) -> None:
        """`evict` takes a member out of the consumer group."""
        self.number, self.status = number, Status()
        self._orders, self._evict = orders, evict

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            ending = self._live(stop)
            last = self.status
            earlier = list(merged([*last.earlier, *counters_of(last.report.metrics)]))
            self.status = Status(ending, Report(), earlier, last.restarts, last.ends_in_a_row)
            if last.report.member_id:
                self._evict(last.report.member_id)
            if last.report.failure:
                raise AvailmonError(f"worker {self.number}: {last.report.failure}")
            if not stop.is_set():
                self._change(restarts=last.restarts + 1, ends_in_a_row=last.ends_in_a_row + 1)
                pause = _PAUSES[min(last.ends_in_a_row, len(_PAUSES) - 1)]
                log.error("worker %d %s. It starts again in %g s.", self.number, self.status.problem(), pause)
                stop.wait(pause)

    def _change(self, **fields: object) -> None:
        self.status = self.status._replace(**fields)  # type: ignore[arg-type]

    def _live(self, stop: threading.Event) -> str:
        """Says how it ended."""
        try:
            child = Child(self.number)
        except OSError as error:
            return f"could not be started: {error}"
        log.info("worker %d is process %d", self.number, child.pid)
        self._change(trouble="is starting")
        try:
            killed_as = self._watch(child, stop)
        finally:
            ending = child.end()
        return killed_as or ending

    def _watch(self, child: Child, stop: threading.Event) -> str | None:
        """Until its reports end. Says why it had to be killed, if it had."""
        ordered, killed_as, stop_by, steady_at = None, None, None, None
        # Counted in waits and not by the clock, since it may be this process that was held up.
        silence = 0.0
        while True:
            if stop.is_set():
                if stop_by is None:
                    child.tell_to_stop()
                    stop_by = time.monotonic() + _STOP_SECONDS
                if not killed_as and (time.monotonic() > stop_by or silence >= SILENT_SECONDS):
                    killed_as = "did not stop, and was killed"
                    log.warning("worker %d %s. What it had not stored is read again.", self.number, killed_as)
            elif (orders := self._orders()) is not ordered:
                child.order(ordered := orders)
            if silence >= HUNG_SECONDS:
                killed_as = f"was silent for {HUNG_SECONDS} s, and was killed"
            if killed_as:
                child.kill()
            try:
                report = child.reports.get(timeout=REPORT_SECONDS)
            except queue.Empty:
                silence += REPORT_SECONDS
                if silence >= SILENT_SECONDS and not self.status.trouble:
                    log.warning("worker %d does not answer", self.number)
                    self._change(trouble="does not answer")
                continue
            if report is None:
                return killed_as
            if silence >= SILENT_SECONDS and self.status.report.reading:
                log.info("worker %d answers again", self.number)
            silence = 0
            self._change(report=report, trouble=None if report.reading else "is starting")
            if report.reading:
                steady_at = steady_at or time.monotonic() + _STEADY_SECONDS
                if time.monotonic() >= steady_at:
                    self._change(ends_in_a_row=0)
