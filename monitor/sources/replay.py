"""Reads rejected records again, under the configuration that holds now."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from monitor.config.model import Config
from monitor.config.reading import ReadOptions
from monitor.config.sharing import no_collections
from monitor.formats.reader import Reader
from monitor.intake.known import KnownConnections
from monitor.intake.retrial import Outcome, Retrial
from monitor.ledger.batch import Batch, Counts, Reject
from monitor.ledger.rejects import StoredReject
from monitor.ledger.store import Ledger
from monitor.parsing.limits import MIB
from monitor.parsing.printing import printable

log = logging.getLogger(__name__)

_BATCH_REJECTS = 20_000
_BATCH_BYTES = 16 * MIB
_REASONS_SHOWN = 5


def replay(rejects: Iterable[StoredReject], config: Config, ledger: Ledger, flags: ReadOptions | None) -> Counts:
    """A record leaves the rejects in the same write that stores its evidence, so a crash loses nothing."""
    reader, intake = Reader(config), Retrial(config, KnownConnections.in_ledger(ledger))
    unframed = _unframing(config)

    def retried(stored: StoredReject) -> Outcome:
        items = reader.again(unframed(stored), stored.origin, stored.received_at, flags)
        return intake.retry(items, stored.raw, stored.origin)

    total = Counts()
    for some in _batches(rejects):
        with no_collections():
            tried = [(stored, retried(stored)) for stored in some]
        batch = intake.take()
        rejected = total.rejected
        for stored, outcome in tried:
            if not (outcome.accepted or outcome.unrelated or outcome.refused):
                outcome.refused.append(Reject(stored.raw, stored.origin, stored.reason))
            for reject in outcome.refused[: max(0, _REASONS_SHOWN - rejected)]:
                log.warning("still rejected: %s: %s", printable(stored.origin), printable(reject.reason))
            rejected += len(outcome.refused)
        total = total.plus(batch.counts)._replace(rejected=rejected)
        _store(batch, tried, ledger)
    return total


def _batches(rejects: Iterable[StoredReject]) -> Iterator[list[StoredReject]]:
    some, size = [], 0
    for stored in rejects:
        some.append(stored)
        size += len(stored.raw)
        if len(some) >= _BATCH_REJECTS or size >= _BATCH_BYTES:
            yield some
            some, size = [], 0
    if some:
        yield some


def _store(batch: Batch, tried: list[tuple[StoredReject, Outcome]], ledger: Ledger) -> None:
    settled = [
        (stored, outcome)
        for stored, outcome in tried
        if (outcome.accepted or outcome.unrelated) and all(reject.raw != stored.raw for reject in outcome.refused)
    ]
    # Of a message that held several records, only those that still fail are kept.
    refused = [reject for _, outcome in settled for reject in outcome.refused]
    # A list of outages speaks of the time before it first came, however late it is replayed.
    loaded = max((stored.received_at for stored, outcome in settled if outcome.lists_outages), default=0)
    batch = replace(batch, rejects=refused, counts=batch.counts._replace(rejected=len(refused)), lists_loaded=loaded)
    ledger.append(batch, settled=[stored.id for stored, _ in settled])


def _unframing(config: Config) -> Callable[[StoredReject], bytes]:
    """A message in Avro may have been rejected before the schema registry was configured."""
    if not config.kafka:
        return lambda stored: stored.raw
    from monitor.sources.kafka.encodings import Encodings

    encodings = Encodings(config)
    return lambda stored: encodings.again(stored.raw) if stored.origin.startswith("topic ") else stored.raw
