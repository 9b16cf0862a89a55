"""What passes between the main process and a worker: orders on its standard input, and reports on its output.

Both ends are this program, on pipes that nothing else holds, so the messages are pickled.
"""

import pickle
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO, Any, NamedTuple

from prometheus_client.core import Metric

REPORT_SECONDS = 0.25


class Orders(NamedTuple):
    # The ledger that the main process has open, whatever a reloaded configuration says.
    store: str
    # Pickled once for all workers and all their restarts. It has secrets, so it is never in a file or an argument.
    config: bytes


class Report(NamedTuple):
    reading: bool = False
    store_problem: str | None = None
    problems: Sequence[str] = ()
    # Its counters run from its own start.
    metrics: Sequence[Metric] = ()
    member_id: str | None = None
    # Why the whole monitor must stop.
    failure: str | None = None


def send(pipe: IO[bytes], message: Orders | Report) -> None:
    """Whoever reads from the other process learns that it has ended."""
    with suppress(OSError):
        pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
        pipe.flush()


def received(pipe: IO[bytes]) -> Iterator[Any]:
    """Until the other end closes, be it in the middle of a message."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)
