"""Counts of seconds over ranges, and the figures that follow from them. A null figure is NaN."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from monitor.accounting.outages import NO_OUTAGE
from monitor.accounting.periods import YEAR_SECONDS
from monitor.spans.sets import Floats, Ints


def ratio(above: Any, below: Any) -> Floats:
    return np.divide(above, below, out=np.full(np.shape(below), np.nan), where=below > 0)


class _Field:
    def __init__(self, place: int) -> None:
        self.place = place

    def __get__(self, table: _Table, _: object = None) -> Ints:
        return table.values[self.place]


@dataclass(frozen=True, slots=True, eq=False)
class _Table:
    """The first axis of `values` is the field, and the others are those of the ranges."""

    values: Ints

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.values[(slice(None), *np.index_exp[index])])


class ErrorTotals(_Table):
    """One direction's G.826 events, over the counted available seconds that it speaks for."""

    FIELDS = 7
    # `blocks` sums what records gave as their `blocks`, over `sized` seconds.
    seconds, es, ses, bbe, sep, blocks, sized = map(_Field, range(FIELDS))

    @property
    def esr(self) -> Floats:
        return ratio(self.es, self.seconds)

    @property
    def sesr(self) -> Floats:
        return ratio(self.ses, self.seconds)

    def bber(self, block_rate: Ints) -> Floats:
        """Where the rate is 0, it is the mean of the records' own."""
        rate = np.where(block_rate > 0, block_rate, np.nan_to_num(ratio(self.blocks, self.sized)))
        return ratio(self.bbe, (self.seconds - self.ses) * rate)


class Totals(_Table):
    _OWN = 10
    FIELDS = _OWN + 2 * ErrorTotals.FIELDS
    available, unavailable, unknown, excluded, outages = map(_Field, range(5))
    # The unknown seconds after the horizon, and the unavailable ones that unread records may yet undo.
    pending, presumed = map(_Field, range(5, 7))
    # The outages that have an unavailable second which is not presumed.
    firm_outages = _Field(7)
    # When the first and the last counted outage began, which tells whether two ranges share one.
    first_outage, last_outage = map(_Field, range(8, _OWN))

    @staticmethod
    def nothing(*shape: int) -> Totals:
        totals = Totals(np.zeros((Totals.FIELDS, *shape), dtype=np.int64))
        totals.first_outage[:] = totals.last_outage[:] = NO_OUTAGE
        return totals

    def then(self, later: Totals) -> Totals:
        """Over these ranges and the ones that directly follow them."""
        both = Totals(self.values + later.values)
        shared = (self.outages > 0) & (self.last_outage == later.first_outage)
        both.outages[:] -= shared
        both.firm_outages[:] -= shared & (later.firm_outages > 0)
        both.first_outage[:] = np.where(self.outages > 0, self.first_outage, later.first_outage)
        both.last_outage[:] = np.where(later.outages > 0, later.last_outage, self.last_outage)
        return both

    def errors(self, side: int) -> ErrorTotals:
        first = self._OWN + side * ErrorTotals.FIELDS
        return ErrorTotals(self.values[first : first + ErrorTotals.FIELDS])

    @property
    def measured(self) -> Ints:
        return self.available + self.unavailable

    @property
    def ar(self) -> Floats:
        return ratio(self.available, self.measured)

    @property
    def ar_worst(self) -> Floats:
        return ratio(self.available, self.measured + self.unknown)

    @property
    def ar_best(self) -> Floats:
        return ratio(self.available + self.unknown, self.measured + self.unknown)

    @property
    def coverage(self) -> Floats:
        return ratio(self.measured, self.measured + self.unknown)

    @property
    def outage_intensity(self) -> Floats:
        return ratio(self.outages * YEAR_SECONDS, self.measured)

    @property
    def mtbso_seconds(self) -> Floats:
        return ratio(self.available, self.outages)

    @property
    def mttr_seconds(self) -> Floats:
        return ratio(self.unavailable, self.outages)
