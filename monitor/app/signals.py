"""The orders to stop and to reload, from signals or from other threads."""

import queue
import signal
from contextlib import suppress


class Controls:
    def __init__(self) -> None:
        self.stopping = False
        # Unlike an Event, this queue is safe to use from a signal handler.
        self._queue: queue.SimpleQueue[None] = queue.SimpleQueue()

    def take_signals(self) -> None:
        """SIGTERM and SIGINT stop, and SIGHUP reloads."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: self.stop())
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, lambda *_: self.reload())

    def stop(self) -> None:
        self.stopping = True
        self._queue.put(None)

    def reload(self) -> None:
        self._queue.put(None)

    def wait_for_reload(self) -> bool:
        """False if the order is to stop."""
        while not self.stopping:
            # Python runs a handler only when the main thread wakes, and the signal may have come to another.
            with suppress(queue.Empty):
                self._queue.get(timeout=0.5)
                break
        return not self.stopping

    def wait_for_stop(self, seconds: float) -> bool:
        with suppress(queue.Empty):
            self._queue.get(timeout=seconds)
        return self.stopping
