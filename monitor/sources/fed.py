"""Finds the connections that a source has fed: those for which it brought a report that holds until the next."""

import numpy as np

from monitor.criteria.streams import Catalog
from monitor.ledger.batch import Batch
from monitor.spans.sets import FOREVER, ints, second_of


class Fed:
    def __init__(self) -> None:
        self._catalog: Catalog | None = None
        # By the catalog's numbers.
        self._earliest = ints()

    def news_in(self, batch: Batch) -> dict[str, int]:
        """The connections that have their earliest report so far in this batch, with its time."""
        catalog, changes = batch.catalog, batch.evidence.changes
        if not len(changes):
            return {}
        if catalog is not self._catalog:
            self._catalog, self._earliest = catalog, ints()
        before = np.pad(self._earliest, (0, len(catalog.connections) - len(self._earliest)), constant_values=FOREVER)
        self._earliest = earliest = before.copy()
        np.minimum.at(earliest, catalog.owners[changes.lanes], second_of(changes.keys))
        numbers = np.flatnonzero(earliest < before)
        return dict(
            zip(map(catalog.connections.__getitem__, numbers.tolist()), earliest[numbers].tolist(), strict=True)
        )
