"""What the ledger knows of its sources that bears on the figures, apart from the horizon."""

from collections.abc import Sequence
from typing import NamedTuple

from monitor.criteria.deaf import Deaf


class SourceHistory(NamedTuple):
    # Under the connections' present ids.
    deaf: Sequence[Deaf]
    # When a list of outages, or an `outage` record, was last loaded. No list vouches for the time after it.
    lists_loaded: int
