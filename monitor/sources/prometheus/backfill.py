"""The history that Prometheus holds, into the ledger."""

import logging
import math
import time
from collections.abc import Callable

from monitor.config.prometheus_source import PrometheusQuery
from monitor.parsing.zones import utc_text
from monitor.sources.prometheus.client import PrometheusError, RefusedError
from monitor.sources.prometheus.reader import Reader, margin_of, note_missing_start
from monitor.sources.source import Outlet

log = logging.getLogger(__name__)

RETRY_SECONDS = (1, 5, 15, 30)
_COMMIT_SECONDS = 2
_DAY = 86_400


def backfill(query: PrometheusQuery, outlet: Outlet, start: int, end: int, progress: Callable[[int, int], None]) -> int:
    """Returns how many samples it read, and tells `progress` the days. It moves no cursor and no watermark."""
    reader = Reader(query, outlet.inlet(f"prometheus/{query.title}"))
    margin = margin_of(query)
    position, last = max(start - margin, 0), min(end + margin, int(reader.client.clock()))
    samples, failures, committed_at = 0, 0, time.monotonic()
    try:
        while position < last:
            try:
                for piece in reader.read(position, last, within=(start, end)):
                    position, failures = piece.end, 0
                    if piece.new_samples and not samples:
                        note_missing_start(query, start, min(piece.new_samples))
                    samples += piece.new_samples.total()
                    progress((min(max(position, start), end) - start) // _DAY, math.ceil((end - start) / _DAY))
                    if time.monotonic() - committed_at > _COMMIT_SECONDS:
                        outlet.commit()
                        committed_at = time.monotonic()
            except PrometheusError as error:
                if isinstance(error, RefusedError) or failures == len(RETRY_SECONDS):
                    rest = f". To read the rest, run it again with --from {utc_text(position)}" * (position > start)
                    raise PrometheusError(f"{error}{rest}") from None
                log.warning("%s. Trying again.", error)
                time.sleep(RETRY_SECONDS[failures])
                failures += 1
    finally:
        outlet.commit()
    return samples
