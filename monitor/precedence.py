"""Lets a scrape go ahead of bulk reading and folding.

Threads take turns at the interpreter, and every numpy call gives up its turn. Beside a busy reader, the thousands of
calls in a scrape make both several times slower than if one had waited for the other.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

# Less than it takes for a source to count as behind.
LONGEST_PAUSE = 3.0

_changed = threading.Condition()
_claims: set[object] = set()


@contextmanager
def claimed() -> Iterator[None]:
    claim = object()
    _claims.add(claim)
    try:
        yield
    finally:
        with _changed:
            _claims.remove(claim)
            _changed.notify_all()


def made_first(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Claims precedence to make each chunk, but not while a slow client takes it."""
    waiting = iter(chunks)
    while True:
        with claimed():
            chunk = next(waiting, None)
        if chunk is None:
            return
        yield chunk


class Deference:
    """For one thread. It earns a second of pause with each second of work, so scrapes cannot starve it."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._resumed, self._earned = clock, clock(), 0.0

    def give_way(self) -> None:
        paused = self._clock()
        self._earned = min(self._earned + paused - self._resumed, LONGEST_PAUSE)
        with _changed:
            _changed.wait_for(lambda: not _claims, self._earned)
        self._resumed = self._clock()
        self._earned -= self._resumed - paused
