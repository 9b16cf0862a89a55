"""Connections to PostgreSQL that keep no state between transactions, and never wait for ever."""

import time
from collections.abc import Generator
from typing import Any

import psycopg
import sqlalchemy as sql

from monitor.ledger.waits import Waits

# A frozen server's kernel still acknowledges packets, so neither TCP nor the server's own time-outs would end a call.
SILENCE_SECONDS = 20
_DEFAULTS = {"connect_timeout": "5", "tcp_user_timeout": "30000", "keepalives_idle": "10"}


class _Connection(psycopg.Connection[Any]):
    waits = Waits()

    def wait(self, gen: Generator[Any, Any, Any], *arguments: Any, **options: Any) -> Any:
        """Every exchange with the server passes through here."""
        with self.waits.waiting():
            return super().wait(self._unless_silent(gen), *arguments, **options)

    def _unless_silent(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        heard_at = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                # psycopg sends a false value each time that it has polled the socket in vain.
                ready = yield wanted
                if ready:
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > SILENCE_SECONDS:
                    self.close()
                    raise psycopg.OperationalError(f"the server has not answered for {SILENCE_SECONDS} s")
                wanted = exchange.send(ready)
        except StopIteration as done:
            return done.value


def engine(parameters: dict[str, str], waits: Waits) -> sql.Engine:
    several_hosts = "," in parameters.get("host", "") + parameters.get("hostaddr", "")
    primary = {"target_session_attrs": "read-write"} if several_hosts else {}
    settings: dict[str, Any] = _DEFAULTS | primary | parameters | {"client_encoding": "UTF8"}

    def connect() -> _Connection:
        # Behind pgbouncer in transaction mode, a prepared statement would be left in another client's session.
        connection = _Connection.connect(prepare_threshold=None, **settings)
        connection.waits = waits
        return connection

    return sql.create_engine(
        "postgresql+psycopg://", creator=connect, pool_pre_ping=True, pool_size=3, max_overflow=30, pool_timeout=10
    )
