"""One life of a worker, as the main process sees it. No call waits for a worker that hangs."""

import os
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO

from monitor import __version__
from monitor.app.workers.messages import Orders, Report, received, send


class Child:
    def __init__(self, number: int) -> None:
        """On Linux, it is killed when the thread that calls this ends. Raises OSError."""
        self._process = subprocess.Popen(
            # A new interpreter, since a fork would inherit the locks of other threads. It finds the modules that we do.
            [sys.executable, "-P", "-m", "monitor.app.workers", str(number), __version__],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # The terminal's Ctrl-C and hang-up are for the main process, which passes on what they mean.
            start_new_session=True,
        )
        self.pid = self._process.pid
        # Each ends with None.
        self.reports: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
        self._orders: queue.SimpleQueue[Orders | None] = queue.SimpleQueue()
        for work, pipe in ((self._write, self._process.stdin), (self._read, self._process.stdout)):
            threading.Thread(target=work, args=(pipe,), name=f"pipe of worker {number}", daemon=True).start()

    def order(self, orders: Orders) -> None:
        self._orders.put(orders)

    def tell_to_stop(self) -> None:
        self._orders.put(None)

    def kill(self) -> None:
        self._process.kill()

    def end(self) -> str:
        """Once its reports have ended. Says how it ended."""
        self.tell_to_stop()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self.kill()
        status = self._process.wait()
        if status >= 0:
            return f"ended with status {status}"
        return f"was ended by {next((each.name for each in signal.Signals if each == -status), f'signal {-status}')}"

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while orders := self._orders.get():
                send(pipe, orders)

    def _read(self, pipe: IO[bytes]) -> None:
        try:
            with pipe:
                for report in received(pipe):
                    self.reports.put(report)
        finally:
            self.reports.put(None)
