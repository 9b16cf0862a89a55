"""Who is waiting for the store, and since when. A store that hangs is known by this long before any call fails."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

STALL_SECONDS = 3


class Waits:
    def __init__(self) -> None:
        self._since: dict[int, float] = {}

    @contextmanager
    def waiting(self) -> Iterator[None]:
        thread = threading.get_ident()
        if thread in self._since:
            yield
            return
        self._since[thread] = time.monotonic()
        try:
            yield
        finally:
            del self._since[thread]

    def stalled(self, thread: int | None = None) -> bool:
        """Whether that thread has waited for too long. None means any thread."""
        now, since = time.monotonic(), self._since.copy()
        began = min(since.values(), default=now) if thread is None else since.get(thread, now)
        return now - began >= STALL_SECONDS
