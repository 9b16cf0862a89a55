"""The watermark of records that are pushed to a monitor with no Kafka, over HTTP or syslog.

Their senders have no backlog that we could see, so a monitor that can store records counts as caught up.
"""

import threading
import time
from collections.abc import Iterable
from contextlib import suppress

from prometheus_client.core import Metric

from monitor.config.model import Config
from monitor.errors import StoreError
from monitor.sources.writer import COMMIT_SECONDS, Writer


class DirectSource:
    name = "direct"

    def __init__(self, config: Config, writer: Writer) -> None:
        self._writer, self._stale_after = writer, config.stale_after
        now, watermarks = time.time(), writer.ledger.watermarks.all()
        away = now - watermarks.get(self.name, min(watermarks.values(), default=now))
        # Senders hold their records while the monitor is away, so give them time to send again.
        self._vouch_from = now + min(away, self._stale_after)
        self._first_watermark = int(now - away)

    def run(self, stop: threading.Event) -> None:
        vouched_for = 0
        while not stop.wait(COMMIT_SECONDS):
            now = int(time.time())
            vouching = now != vouched_for and now >= self._vouch_from
            with suppress(StoreError):
                self._writer.commit({self.name: now} if vouching else None)
            if self._writer.problem:
                self._vouch_from = time.time() + self._stale_after
            vouched_for = now

    def fits(self, config: Config) -> bool:
        return True

    def follow(self, config: Config) -> None:
        self._stale_after = config.stale_after
        self._writer.expect(self.name, [self.name], self._first_watermark)

    def problems(self) -> list[str]:
        return []

    def metrics(self) -> Iterable[Metric]:
        return ()
