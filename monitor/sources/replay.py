"""Reads rejected records again, under the configuration that holds now."""

import logging
from collections.abc import Callable, Iterable

from monitor.config.model import Config
from monitor.config.reading import ReadOptions
from monitor.formats.reader import Reader
from monitor.intake.delivery import deliver_message
from monitor.intake.intake import Intake
from monitor.intake.known import KnownConnections
from monitor.ledger.batch import Counts
from monitor.ledger.rejects import StoredReject
from monitor.ledger.store import Ledger
from monitor.parsing.printing import printable

log = logging.getLogger(__name__)

_BATCH = 10_000
_REASONS_SHOWN = 5


def replay(rejects: Iterable[StoredReject], config: Config, ledger: Ledger, flags: ReadOptions | None) -> Counts:
    """A record leaves the rejects only once its evidence is in the ledger, so a crash loses nothing."""
    reader, intake = Reader(config), Intake(config, KnownConnections.in_ledger(ledger))
    unframed = _unframing(config)
    total = Counts()
    settled: list[int] = []

    def store() -> None:
        ledger.append(intake.take())
        ledger.rejects.remove(settled)
        settled.clear()

    for stored in rejects:
        before = intake.counts
        items = reader.again(unframed(stored), stored.origin, stored.received_at, flags)
        deliver_message(items, intake, stored.raw, stored.origin)
        if intake.counts == before:
            intake.reject(stored.raw, stored.origin, stored.reason)
        counts = intake.counts.less(before)
        refused = intake.rejects[before.rejected :]
        del intake.rejects[before.rejected :]
        for reject in refused[: max(0, _REASONS_SHOWN - total.rejected)]:
            log.warning("still rejected: %s: %s", printable(stored.origin), printable(reject.reason))
        # Of a message that held several records, only those that still fail are kept.
        if (counts.accepted or counts.unrelated) and all(reject.raw != stored.raw for reject in refused):
            settled.append(stored.id)
            intake.rejects.extend(refused)
        total = total.plus(counts)
        if len(settled) >= _BATCH:
            store()
    store()
    return total


def _unframing(config: Config) -> Callable[[StoredReject], bytes]:
    """A message in Avro may have been rejected before the schema registry was configured."""
    if not config.kafka:
        return lambda stored: stored.raw
    from monitor.sources.kafka.encodings import Encodings

    encodings = Encodings(config)
    return lambda stored: encodings.again(stored.raw) if stored.origin.startswith("topic ") else stored.raw
