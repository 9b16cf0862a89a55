"""What the live pages read from the ledger. While the store is away, they go on with what they last read."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

from monitor.errors import StoreError
from monitor.figures.live import LiveFigures
from monitor.ledger.snapshot import Snapshot
from monitor.ledger.store import Ledger

Value = TypeVar("Value")


class Recalled(Generic[Value]):
    """One value for each `LiveFigures`, so a reload starts afresh, as does a correction."""

    def __init__(self) -> None:
        self._known: WeakKeyDictionary[LiveFigures, tuple[Hashable, Value]] = WeakKeyDictionary()

    def get(
        self,
        ledger: Ledger,
        live: LiveFigures,
        version_of: Callable[[Snapshot], Hashable],
        read: Callable[[Snapshot], Value],
    ) -> Value | None:
        """Reads it again when its version has changed. None if it could never be read."""
        if live.store_problem is None and ledger.database.stall is None:
            with suppress(StoreError), ledger.snapshot() as snapshot:
                version = version_of(snapshot), live.config.basis
                if live not in self._known or self._known[live][0] != version:
                    self._known[live] = version, read(snapshot)
        return self._known[live][1] if live in self._known else None
