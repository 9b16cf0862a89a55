"""Files into the ledger."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from monitor import doubts
from monitor.config.model import Config
from monitor.config.reading import ReadOptions
from monitor.errors import AvailmonError
from monitor.formats.items import Item, JsonLines, Rejected
from monitor.formats.reader import Reader
from monitor.formats.syslog.reader import Arrival
from monitor.intake.delivery import deliver, size_of
from monitor.intake.intake import Intake
from monitor.intake.known import KnownConnections
from monitor.ledger.batch import Counts
from monitor.parsing import limits
from monitor.parsing.printing import printable
from monitor.parsing.text import UnreadableError
from monitor.sources import files

if TYPE_CHECKING:
    from monitor.ledger.store import Ledger

log = logging.getLogger(__name__)

_BATCH_RECORDS = 500_000
_BATCH_REJECTS = 10_000
_BATCH_BYTES = 64 * limits.MIB
_PIPE_SECONDS = 1.0
_REJECTS_SHOWN = 5
_REVIEW_RECORDS = 4_096
_RECORD_BYTES = 64


def file_items(
    path: str,
    reader: Reader,
    flags: ReadOptions | None,
    on_idle: Callable[[], None] = lambda: None,
    on_chunk: Callable[[], None] = lambda: None,
) -> Iterator[Item]:
    options = reader.options(file=path, flags=flags)
    with files.opened(path) as source, files.progress(source) as advance:
        arrival = Arrival(source.written, paused=source.paused)

        def on_read(size: int) -> None:
            advance(size)
            on_chunk()

        yield from reader.read(source.chunks(on_read, on_idle), source.name, options, arrival)


def ingest_files(paths: Sequence[str], config: Config, ledger: "Ledger", options: ReadOptions | None = None) -> Counts:
    """Raises AvailmonError if a file or every record was unreadable, after storing all that could be read."""
    reader = Reader(config)
    loader = _Loader(Intake(config, KnownConnections.in_ledger(ledger)), ledger)
    failures: list[str] = []
    for path in map(str, paths):
        before, failed = loader.counts, len(failures)
        try:
            loader.load(file_items(path, reader, options, loader.flush, loader.follow), path == files.STANDARD_INPUT)
        except UnreadableError as error:
            failures.append(str(error))
        if (counts := loader.counts.less(before)) != Counts() or len(failures) == failed:
            log.info("%s: %s", files.name_of(path), counted(counts))
    loader.flush()
    if failures:
        raise AvailmonError("\n".join(failures))
    if loader.counts.rejected and not loader.counts.accepted and not loader.counts.unrelated:
        raise AvailmonError("nothing was readable: every record was rejected")
    return loader.counts


def counted(counts: Counts) -> str:
    text = f"{counts.accepted:,} record{'s' * (counts.accepted != 1)} accepted, {counts.rejected:,} rejected"
    return text + (f", {counts.unrelated:,} unrelated" if counts.unrelated else "")


def _bytes_of(item: Item) -> int:
    return len(item[0]) if isinstance(item, JsonLines | Rejected) else 0


class _Loader:
    def __init__(self, intake: Intake, ledger: "Ledger") -> None:
        self._intake = intake
        self._ledger = ledger
        self._stored = Counts()
        self._piped = False
        self._unreviewed = 0
        self._flushed = time.monotonic()
        self._rejects_seen = self._rejected_bytes = 0

    @property
    def counts(self) -> Counts:
        return self._stored.plus(self._intake.counts)

    def load(self, items: Iterator[Item], piped: bool) -> None:
        self._piped = piped
        try:
            for item in items:
                deliver((item,), self._intake)
                # Records are judged together, so the intake is not asked about each.
                self._unreviewed += size_of(item) + _bytes_of(item) // _RECORD_BYTES
                if self._unreviewed >= _REVIEW_RECORDS:
                    self.review()
        except KeyboardInterrupt:
            # The usual end of `tail -f | availmon ingest -`.
            self.flush()
            raise
        finally:
            self._note_rejects()

    def follow(self) -> None:
        """Stores what has waited long on a pipe."""
        if self._piped and time.monotonic() - self._flushed > _PIPE_SECONDS:
            self.flush()

    def review(self) -> None:
        """Reports new rejects, and stores what has gathered if that is much."""
        self._unreviewed = 0
        counts = self._intake.counts
        self._note_rejects()
        many_rejects = counts.rejected >= _BATCH_REJECTS or self._rejected_bytes >= _BATCH_BYTES
        if many_rejects or counts.accepted >= _BATCH_RECORDS:
            self.flush()

    def _note_rejects(self) -> None:
        rejects = self._intake.rejects
        for number, reject in enumerate(rejects[self._rejects_seen :], self._stored.rejected + self._rejects_seen):
            self._rejected_bytes += len(reject.raw)
            if number < _REJECTS_SHOWN:
                log.warning("rejected %s: %s", printable(reject.origin), printable(reject.reason))
        self._rejects_seen = len(rejects)

    def flush(self) -> None:
        self._note_rejects()
        batch = self._intake.take()
        if batch.counts.accepted or batch.counts.rejected or batch.lists_loaded or doubts.any_unstored():
            self._ledger.append(batch)
        self._stored = self._stored.plus(batch.counts)
        self._flushed = time.monotonic()
        self._rejects_seen = self._rejected_bytes = 0
