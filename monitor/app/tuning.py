"""Settings of the interpreter that suit a process with a large, long-lived inventory and a steady stream."""

import ctypes
import gc
import sys
from contextlib import suppress

from monitor.parsing.limits import MIB

# From glibc's malloc.h.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune() -> None:
    """Call it once the configuration and the figures are loaded, and again after a reload."""
    # The inventory is millions of objects that never die. Each full collection would stall ingest to walk them.
    gc.unfreeze()
    gc.collect()
    gc.freeze()
    # A thread that waits for the network should not wait 5 ms behind a scrape after every system call.
    sys.setswitchinterval(0.001)
    # Otherwise each fetch's buffers go back to the kernel, and are faulted in again for the next.
    with suppress(AttributeError, OSError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * MIB)
        mallopt(_M_TRIM_THRESHOLD, 128 * MIB)
        # So that what one thread frees, another can use.
        mallopt(_M_ARENA_MAX, 1)
