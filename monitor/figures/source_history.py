"""Reads from the ledger what it knows of its sources."""

from collections.abc import Callable, Mapping

from monitor.accounting.source_history import SourceHistory
from monitor.config.model import Config
from monitor.ledger import deafness
from monitor.ledger.snapshot import Snapshot


def source_history(snapshot: Snapshot, config: Config, present: int) -> SourceHistory:
    deaf = deafness.deaf_in(snapshot, present)
    deaf = [each._replace(fed=_by_present_id(each.fed, config.present_id)) for each in deaf]
    return SourceHistory(deaf, snapshot.lists_loaded)


def _by_present_id(fed: Mapping[str, int], present_id: Callable[[str], str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for name, since in zip(map(present_id, fed), fed.values(), strict=True):
        found[name] = min(since, found.get(name, since))
    return found
