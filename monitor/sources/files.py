"""Files and standard input, as chunks of bytes."""

import math
import os
import select
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO

from monitor.parsing.printing import harmless
from monitor.parsing.text import CHUNK_BYTES, UnreadableError, open_bytes

STANDARD_INPUT = "-"
_IDLE_SECONDS = 0.2


class Source:
    def __init__(self, name: str, stream: IO[bytes]) -> None:
        self.name = name
        self._descriptor = stream.fileno()
        status = os.fstat(self._descriptor)
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        # A pipe is still being written.
        self.written = math.inf if self.size is None else status.st_mtime

    def paused(self) -> bool:
        """Whether it is a pipe that has nothing to give for now."""
        return self.size is None and not select.select([self._descriptor], [], [], _IDLE_SECONDS)[0]

    def chunks(self, on_read: Callable[[int], None], on_idle: Callable[[], None]) -> Iterator[bytes]:
        """`on_idle` is called before waiting on a pipe that has nothing to give."""
        while True:
            if self.paused():
                on_idle()
            try:
                chunk = os.read(self._descriptor, CHUNK_BYTES)
            except OSError as error:
                raise UnreadableError(f"{self.name}: {error.strerror}") from None
            if not chunk:
                return
            on_read(len(chunk))
            yield chunk


def name_of(path: str) -> str:
    # A name that is not UTF-8 could be neither stored nor shown.
    return "standard input" if path == STANDARD_INPUT else os.fsencode(path).decode("utf-8", "replace")


@contextmanager
def opened(path: str) -> Iterator[Source]:
    with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else open_bytes(Path(path)) as stream:
        yield Source(name_of(path), stream)


@contextmanager
def progress(source: Source) -> Iterator[Callable[[int], None]]:
    """Gives the function that moves a bar on by so many bytes. There is a bar only on a terminal, for long work."""
    if not sys.stderr.isatty() or (source.size is not None and source.size <= CHUNK_BYTES):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(harmless(source.name), total=source.size)
        yield lambda size: bar.advance(task, size)
