"""Whether each SLA holds, and how much downtime it has left. Every comparison is in whole numbers."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from monitor.accounting.subjects import Role, Subjects
from monitor.accounting.totals import Totals, ratio
from monitor.config.sla import Sla
from monitor.spans.sets import Flags, Floats, Ints, ints

_NO_LIMIT = -1


class Verdict(IntEnum):
    NONE = 0
    MET = 1
    BREACHED = 2
    NO_DATA = 3
    AT_RISK = 4
    ON_TRACK = 5

    @property
    def word(self) -> str | None:
        return self.name.lower() if self else None


WORST_FIRST = (Verdict.BREACHED, Verdict.AT_RISK, Verdict.NO_DATA, Verdict.ON_TRACK, Verdict.MET, Verdict.NONE)


class Verdicts(NamedTuple):
    """By subject. The judged figure is `up / out_of`. Budgets are NaN where there is no availability term."""

    verdict: Ints
    running: Flags
    up: Ints
    out_of: Ints
    budget: Floats
    remaining: Floats
    # Whether each term would fail if the period ended now.
    failing: dict[str, Flags]


class Terms:
    """An SLA for each subject, or for each of the `slas` that are named."""

    def __init__(self, subjects: Subjects, slas: Sequence[str | None] | None = None) -> None:
        if slas is None:
            directions = (subjects.role == Role.DIRECTION).tolist()
            slas = [None if skip else own.sla for own, skip in zip(subjects.settings, directions, strict=True)]
        known: dict[str | None, Sla] = {None: Sla(), **subjects.config.slas}  # type: ignore[dict-item]
        places = {name: place for place, name in enumerate(known)}
        chosen = ints([places[name] for name in slas])

        def column(term: Callable[[Sla], int | None]) -> Ints:
            return ints([_NO_LIMIT if (value := term(sla)) is None else value for sla in known.values()])[chosen]

        # The target is the fraction `_above / _below`.
        self._above = column(lambda sla: (sla.availability or Fraction(0)).numerator)
        self._below = column(lambda sla: (sla.availability or Fraction(0)).denominator)
        self._has_target = column(lambda sla: sla.availability is not None) == 1
        self._max_outages = column(lambda sla: sla.max_outages)
        self._max_outage = column(lambda sla: sla.max_outage)
        self._max_mttr = column(lambda sla: sla.max_mttr)
        self._worst = column(lambda sla: sla.judge == "worst") == 1
        self._best = column(lambda sla: sla.judge == "best") == 1
        self.yearly = column(lambda sla: sla.period == "year") == 1
        self.bound = chosen > 0
        self.target = np.where(self._has_target, self._above / self._below, np.nan)

    def judge(self, totals: Totals, included: Ints, unfinished: Flags, trimmed: Flags) -> Verdicts:
        """`included` is the whole period's seconds that are not excluded, and `unfinished` that it ends in future.

        A period that `retention` has `trimmed` cannot be judged.
        """
        unknown = totals.unknown - totals.pending
        up = totals.available + np.where(self._best, totals.unknown, 0)
        out_of = totals.measured + np.select([self._worst, self._best], [unknown, totals.unknown], 0)
        up, out_of = np.where(trimmed, 0, up), np.where(trimmed, 0, out_of)

        def over(figure: Ints, limit: Ints, times: Ints | int = 1) -> Flags:
            return (limit != _NO_LIMIT) & ~trimmed & (figure > limit * times)

        failing = {
            "availability": up * self._below < self._above * out_of,
            "max_outages": over(totals.outages, self._max_outages),
            "max_mttr": over(totals.unavailable, self._max_mttr, totals.outages),
            "max_outage": over(totals.longest_outage, self._max_outage),
        }
        fails = np.logical_or.reduce(list(failing.values()))

        allowed = (self._below - self._above) * (included - np.where(self._worst | self._best, 0, unknown))
        spent = (totals.unavailable - totals.presumed + np.where(self._worst, unknown, 0)) * self._below
        lost = (spent > allowed) & ~trimmed
        lost |= over(totals.firm_outages, self._max_outages) | over(totals.firm_longest_outage, self._max_outage)
        # A period is not over while records that would count in it may still be on their way.
        running = unfinished | (totals.pending + totals.presumed > 0)
        # The first that applies.
        cases = (
            (~self.bound, Verdict.NONE),
            (running & lost, Verdict.BREACHED),
            (out_of == 0, Verdict.NO_DATA),
            (running & fails, Verdict.AT_RISK),
            (running, Verdict.ON_TRACK),
            (fails, Verdict.BREACHED),
        )
        verdict = np.select([applies for applies, _ in cases], [verdict for _, verdict in cases], Verdict.MET)
        scale = np.where(self._has_target & ~trimmed, self._below, 0)
        return Verdicts(verdict, running, up, out_of, ratio(allowed, scale), ratio(allowed - spent, scale), failing)


def credit_percent(sla: Sla, up: int, out_of: int) -> Fraction:
    """The largest tier that applies to the judged figure."""
    return max((tier.percent for tier in sla.credits if up < tier.below * out_of), default=Fraction(0))
