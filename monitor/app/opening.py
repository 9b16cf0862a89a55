"""The ledger that a command reads."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from monitor.config.model import Config
from monitor.config.reading import ReadOptions
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger


@contextmanager
def ledger_to_read(config: Config, inputs: Sequence[str] | None, reading: ReadOptions | None) -> Iterator[Ledger]:
    """The configured one; or, given files, one in memory that holds those alone."""
    with Ledger.open(IN_MEMORY) if inputs else Ledger.open(config.store, create=False) as ledger:
        if inputs:
            from monitor.app.inputs import ingest_files

            ingest_files(inputs, config, ledger, reading)
        yield ledger
