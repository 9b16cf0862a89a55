"""A row's ITU objectives, and whether they are met."""

import math
from functools import lru_cache

from monitor.accounting.objective_limits import YEARLY, ObjectiveLimits
from monitor.accounting.subjects import DIRECTIONS, Subjects
from monitor.accounting.totals import Totals
from monitor.config.objective import F1703
from monitor.reports.figures import listed
from monitor.reports.model import DirectionFigures, ErrorObjective, Objectives, YearlyObjective


class ObjectiveResults:
    """`period` and `year` are by lane."""

    def __init__(self, subjects: Subjects, period: Totals, year: Totals) -> None:
        self._subjects, self._period, self._year = subjects, period, year
        self._year_measured, self._year_ar = year.measured, listed(year.ar)
        self._limits = ObjectiveLimits(subjects)
        self._missed = self._limits.missed(period, year)
        self._spent = {standard: self._limits.spent(standard, year) for standard in YEARLY}

    def of(self, lane: int) -> Objectives:
        found: Objectives = {}
        given = self._subjects.settings[lane].objective
        if given and given.g827:
            found["g827"] = self._yearly("g827", lane)
        if given and given.f1703:
            found["f1703"] = self._yearly("f1703", lane)
            found["f1703"]["g827_ar"] = _g827_ar(given.f1703)
            found["f1703"]["directions"] = self._directions(lane)
        if given and given.g826:
            found["g826"] = self._errors(lane)
        return found

    def _met(self, standard: str, lane: int) -> bool | None:
        missed = self._missed[standard][lane]
        return None if math.isnan(missed) else not missed

    def _yearly(self, standard: str, lane: int) -> YearlyObjective:
        found: YearlyObjective = {
            "ar": float(self._limits.ar[standard][lane]),
            "outage_intensity": float(self._limits.outages[standard][lane]),
            "met": self._met(standard, lane),
        }
        spent, allowed = self._spent[standard], int(self._limits.allowance[standard][lane])
        unavailable = int(spent.unavailable[lane])
        if unavailable or self._year_measured[lane]:
            share = unavailable / allowed if allowed else None
            found["spent"] = {"unavailable_seconds": unavailable, "allowed_seconds": allowed, "share": share}
        return found

    def _directions(self, lane: int) -> dict[str, DirectionFigures]:
        found: dict[str, DirectionFigures] = {}
        for side, name in enumerate(DIRECTIONS):
            if self._subjects.direction_streams[side, lane] >= 0:
                own = self._subjects.direction_lanes[side, lane]
                found[name] = {"ar": self._year_ar[own], "outages": int(self._year.outages[own])}
        return found

    def _errors(self, lane: int) -> ErrorObjective:
        limit = {name: listed(values[[lane]])[0] for name, values in self._limits.error_ratios.items()}
        return {
            "esr": limit["esr"],
            "sesr": limit["sesr"],
            "bber": limit["bber"],
            "met": self._met("g826", lane),
            "not_judged": self._limits.not_judged(lane, self._period),
        }


@lru_cache(maxsize=4_096)
def _g827_ar(link: F1703) -> float:
    return float(link.g827_comparison().ar)
