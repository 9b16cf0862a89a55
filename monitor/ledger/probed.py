"""The connections that `availmon run --probe` made. No file lists them, yet every reader must judge them alike."""

from collections.abc import Iterable

from monitor.config.model import Config
from monitor.ledger.entries import Entries, EntryReader

KIND = "probe"


def remember(entries: Entries, urls: Iterable[str]) -> None:
    with entries.editing() as editor:
        for url in urls:
            if not editor.in_force(KIND, url):
                editor.add(KIND, {"url": url}, "availmon run --probe", key=url)


def with_probed(config: Config, entries: EntryReader) -> Config:
    """For judging only. Nothing is ever probed because the ledger names it."""
    return config.with_probes([entry.definition["url"] for entry in entries.in_force(KIND)])
