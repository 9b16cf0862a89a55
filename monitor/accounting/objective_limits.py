"""Each connection's ITU objectives, and whether they are met."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.accounting.subjects import DIRECTIONS, Subjects
from monitor.accounting.totals import Totals, ratio
from monitor.config.objective import Objectives
from monitor.spans.sets import Flags, Floats

ERROR_RATIOS = ("esr", "sesr", "bber")


class _Limits(NamedTuple):
    g827_ar: float = np.nan
    g827_outages: float = np.nan
    f1703_ar: float = np.nan
    f1703_outages: float = np.nan
    esr: float = np.nan
    sesr: float = np.nan
    bber: float = np.nan


@lru_cache(maxsize=65_536)
def _limits(objectives: Objectives, path: str | None) -> _Limits:
    found = {name: float(limit) for name, limit in objectives.g826.objective(path).items()} if objectives.g826 else {}
    for standard in ("g827", "f1703"):
        if given := getattr(objectives, standard):
            objective = given.objective()
            found |= {f"{standard}_ar": float(objective.ar), f"{standard}_outages": float(objective.outage_intensity)}
    return _Limits(**found)


class ObjectiveLimits:
    """By subject, with NaN where there is no such objective."""

    def __init__(self, subjects: Subjects) -> None:
        self._subjects = subjects
        table = np.full((len(_Limits._fields), len(subjects)), np.nan)
        for name, lane in subjects.connection_lanes.items():
            own = subjects.config.settings_of(name)
            if own.objective:
                table[:, lane] = _limits(own.objective, own.path)
        self.ar: dict[str, Floats] = {"g827": table[0], "f1703": table[2]}
        self.outages: dict[str, Floats] = {"g827": table[1], "f1703": table[3]}
        self.error_ratios: dict[str, Floats] = dict(zip(ERROR_RATIOS, table[4:], strict=True))

    def missed(self, month: Totals, year: Totals) -> dict[str, Floats]:
        """By standard: 1 if missed, 0 if met, NaN with no objective or no data."""
        return {
            "g827": self._yearly("g827", year),
            "f1703": self._each_direction(year),
            "g826": np.fmax.reduce([self._errors(month, side) for side in range(len(DIRECTIONS))]),
        }

    def _yearly(self, standard: str, year: Totals) -> Floats:
        firm_ar = ratio(year.available, year.measured - year.presumed)
        missed = (firm_ar < self.ar[standard]) | (year.firm_outages > self.outages[standard])
        return _where_known(missed, year.ar + self.ar[standard])

    def _each_direction(self, year: Totals) -> Floats:
        lanes = self._subjects.direction_lanes
        directed = np.fmax.reduce([self._yearly("f1703", year[side]) for side in lanes])
        # A link that reports no errors by direction has only its own figures to be judged on.
        return np.where(np.isnan(directed), self._yearly("f1703", year), directed)

    def _errors(self, month: Totals, side: int) -> Floats:
        counts = month.errors(side)
        measured = (counts.esr, counts.sesr, counts.bber(self._subjects.block_rate))
        pairs = zip(measured, self.error_ratios.values(), strict=True)
        return np.fmax.reduce([_where_known(value > limit, value + limit) for value, limit in pairs])


def _where_known(missed: Flags, operands: Floats) -> Floats:
    return np.where(np.isnan(operands), np.nan, missed)
