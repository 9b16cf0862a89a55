"""The connections and alarm names met so far, so that a faulty sender cannot invent them without end."""

import threading
from collections.abc import Iterable

from monitor.config.model import Config

MAX_ALARM_NAMES = 1_000


class KnownConnections:
    """Safe to share between the intakes of one process. `stored` are the connections already in the ledger."""

    def __init__(self, stored: Iterable[str] = ()) -> None:
        self._lock = threading.Lock()
        self._names = set(stored)
        self._alarms: dict[str, set[str]] = {}
        self._unlisted = 0
        self._counted_under: Config | None = None

    def add(self, name: str, config: Config) -> None:
        """Raises ValueError if that would pass `max_connections`."""
        if name in self._names:
            return
        with self._lock:
            if config is not self._counted_under:
                self._unlisted, self._counted_under = len(self._names - config.by_id.keys()), config
            if name not in self._names and name not in config.by_id:
                if self._unlisted >= config.max_connections:
                    raise ValueError(
                        f"connection: {name!r} is unlisted, and max_connections ({config.max_connections}) is reached"
                    )
                self._unlisted += 1
            self._names.add(name)

    def add_alarm(self, connection: str, alarm: str, config: Config) -> None:
        """Raises ValueError if that would pass a limit."""
        self.add(connection, config)
        with self._lock:
            alarms = self._alarms.setdefault(connection, set())
            if alarm not in alarms and len(alarms) >= MAX_ALARM_NAMES:
                raise ValueError(f"name: a connection has at most {MAX_ALARM_NAMES:,} alarm names")
            alarms.add(alarm)
