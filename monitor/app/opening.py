"""The ledger that a command reads."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from monitor.config.model import Config
from monitor.config.reading import ReadOptions
from monitor.decisions.idle import note_idle
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger
from monitor.parsing.zones import utc_text

log = logging.getLogger(__name__)

_LONG_BEHIND = 600


@contextmanager
def ledger_to_read(config: Config, inputs: Sequence[str] | None, reading: ReadOptions | None) -> Iterator[Ledger]:
    """The configured one; or, given files, one in memory that holds those alone."""
    with Ledger.open(IN_MEMORY) if inputs else Ledger.open(config.store, create=False) as ledger:
        if inputs:
            from monitor.records.zone import with_zone_assumed
            from monitor.sources.loading import ingest_files

            ingest_files(inputs, with_zone_assumed(config), ledger, reading)
        note_idle(config, ledger)
        _warn_of_unread(ledger)
        yield ledger


def _warn_of_unread(ledger: Ledger) -> None:
    watermarks = ledger.watermarks.all()
    source = min(watermarks, key=watermarks.__getitem__, default=None)
    if source and watermarks[source] < time.time() - _LONG_BEHIND:
        log.warning(
            "the source %s %s, so later verdicts are provisional. If no monitor is to read it again, "
            "run `availmon ledger forget-sources`.",
            source,
            f"was last caught up at {utc_text(watermarks[source])}"
            if watermarks[source]
            else "has never been caught up",
        )
