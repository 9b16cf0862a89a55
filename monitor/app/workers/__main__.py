"""How the main process starts a worker. The arguments are its number, and the main process's version."""

import ctypes
import logging
import os
import signal
import sys
from contextlib import suppress

from monitor import __version__
from monitor.app.logs import log_with_times
from monitor.app.signals import Controls
from monitor.errors import AvailmonError
from monitor.parsing.printing import guard_the_terminal

# From Linux's prctl.h.
_PR_SET_PDEATHSIG = 1


def main(number: str, version: str) -> int:
    # The end of its orders also stops a worker, but not one that hangs.
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    controls = Controls()
    controls.take_signals()
    guard_the_terminal()
    logging.basicConfig(level=logging.INFO, stream=sys.stderr)
    log_with_times(f"worker {number}: ")
    # Whatever a library prints must not get among the reports.
    orders, reports = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        if version != __version__:
            raise AvailmonError(f"availmon {__version__} was installed while {version} ran: start the monitor again")
        from monitor.app.workers.worker import Worker

        Worker(int(number), controls).run(orders, reports)
    except AvailmonError as error:
        logging.getLogger(__name__).error("%s", error)
        return error.exit_status
    return 0


if __name__ == "__main__":
    # All is stored by now. Taking a large inventory apart, or waiting for a stuck thread, would only delay the end.
    os._exit(main(*sys.argv[1:]))
