"""Threads that stop when told to, and that take the process down if they fail."""

import logging
import threading
from collections.abc import Callable

from monitor.errors import AvailmonError

log = logging.getLogger(__name__)

_STOP_SECONDS = 15

Failed = Callable[[AvailmonError], None]


class CrashError(AvailmonError):
    """A failure that nothing foresaw. The log has its traceback."""


class Job:
    """`work` must return soon after the event that it is given is set. `failed` is told why it raised."""

    def __init__(self, name: str, work: Callable[[threading.Event], None], failed: Failed) -> None:
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work, failed), name=name, daemon=True)
        self._thread.start()

    def _run(self, work: Callable[[threading.Event], None], failed: Failed) -> None:
        try:
            work(self._stop)
        except AvailmonError as error:
            failed(error)
        except BaseException:
            log.exception("%s failed", self._thread.name)
            failed(CrashError(f"{self._thread.name} failed"))

    def tell_to_stop(self) -> None:
        self._stop.set()

    def stop(self) -> None:
        self.tell_to_stop()
        self._thread.join(_STOP_SECONDS)
