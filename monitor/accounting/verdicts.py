"""Whether each SLA holds, and how much downtime it has left. Every comparison is in whole numbers."""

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
    """Each subject's SLA."""

    def __init__(self, subjects: Subjects) -> None:
        places = {name: place for place, name in enumerate(subjects.config.slas, 1)}
        chosen = ints([places.get(settings.sla or "", 0) for settings in subjects.settings])
        chosen[subjects.role == Role.DIRECTION] = 0
        table = ints([_row(sla) for sla in (Sla(), *subjects.config.slas.values())])[chosen].T
        self._above, self._below, self._max_outages, self._max_mttr = table[:4]
        self._worst, self._best, self.yearly, self._has_target = table[4:] == 1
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
        limited, timed = ((limit != _NO_LIMIT) & ~trimmed for limit in (self._max_outages, self._max_mttr))
        failing = {
            "availability": up * self._below < self._above * out_of,
            "max_outages": limited & (totals.outages > self._max_outages),
            "max_mttr": timed & (totals.unavailable > self._max_mttr * totals.outages),
        }
        fails = np.logical_or.reduce(list(failing.values()))

        allowed = (self._below - self._above) * (included - np.where(self._worst | self._best, 0, unknown))
        spent = (totals.unavailable - totals.presumed + np.where(self._worst, unknown, 0)) * self._below
        lost = ((spent > allowed) & ~trimmed) | (limited & (totals.firm_outages > self._max_outages))
        # A period is not over while records that would count in it may still be on their way.
        running = unfinished | (totals.pending + totals.presumed > 0)
        verdict = np.select(
            [~self.bound, running & lost, out_of == 0, running & fails, running, fails],
            [Verdict.NONE, Verdict.BREACHED, Verdict.NO_DATA, Verdict.AT_RISK, Verdict.ON_TRACK, Verdict.BREACHED],
            Verdict.MET,
        )
        scale = np.where(self._has_target & ~trimmed, self._below, 0)
        return Verdicts(verdict, running, up, out_of, ratio(allowed, scale), ratio(allowed - spent, scale), failing)


def _row(sla: Sla) -> tuple[int, ...]:
    target = sla.availability or Fraction(0)
    limits = (_NO_LIMIT if limit is None else limit for limit in (sla.max_outages, sla.max_mttr))
    flags = (sla.judge == "worst", sla.judge == "best", sla.period == "year", sla.availability is not None)
    return (target.numerator, target.denominator, *limits, *flags)


def credit_percent(sla: Sla, up: int, out_of: int) -> Fraction:
    """The largest tier that applies to the judged figure."""
    return max((tier.percent for tier in sla.credits if up < tier.below * out_of), default=Fraction(0))
