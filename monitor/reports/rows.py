"""A report's row for each connection and service of one group."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.accounting.objective_limits import ObjectiveLimits
from monitor.accounting.periods import by_zone, year_before
from monitor.accounting.subjects import DIRECTIONS, Role
from monitor.accounting.totals import Totals
from monitor.accounting.verdicts import Terms, Verdict, credit_percent
from monitor.config.connection import Service
from monitor.figures.history import GroupHistory
from monitor.parsing.zones import utc_text
from monitor.reports.outage_log import outage_logs
from monitor.reports.period import Period
from monitor.reports.shared_risk import service_structure
from monitor.spans.sets import Ints

Row = dict[str, Any]


def listed(values: NDArray[Any]) -> list[Any]:
    """With None for NaN."""
    return (np.where(np.isnan(values), None, values) if values.dtype.kind == "f" else values).tolist()  # type: ignore[call-overload]


def records(columns: Mapping[str, NDArray[Any]]) -> list[Row]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*map(listed, columns.values()), strict=True)]


def figures(totals: Totals) -> list[Row]:
    seconds = {f"{name}_seconds": getattr(totals, name) for name in ("available", "unavailable", "unknown", "excluded")}
    ratios = ("ar", "ar_worst", "ar_best", "coverage", "outages", "outage_intensity", "mtbso_seconds", "mttr_seconds")
    return records(seconds | {name: getattr(totals, name) for name in ratios})


class Rows:
    def __init__(self, part: GroupHistory, period: Period) -> None:
        self.part = part
        subjects, present = part.subjects, part.timeline.present

        def windows(zone: str) -> tuple[int, ...]:
            start, end = period.bounds(zone)
            return start, end, *year_before(end, present, zone)

        bounds = by_zone(subjects.zones, windows)
        self.starts, self.ends = bounds[0::2], bounds[1::2]
        both = part.counted_time.totals(subjects.lanes, self.starts, self.ends)
        self.totals, self.year = both[0], both[1]

        self._terms = Terms(subjects)
        judged = (self._terms.yearly.astype(np.int64), subjects.lanes)
        self._judged_range = (self.starts[judged], self.ends[judged])
        included = part.exclusions.included(subjects.lanes, *self._judged_range)
        trimmed = np.maximum(self._judged_range[0], subjects.since) < part.timeline.start
        self.verdicts = self._terms.judge(both[judged], included, self._judged_range[1] > present, trimmed)
        self._objective_limits = ObjectiveLimits(subjects)

    def each(self, lanes: Ints) -> Iterator[Row]:
        subjects, totals, verdicts = self.part.subjects, self.totals, self.verdicts
        own, year = figures(totals), figures(self.year)
        errors = [self._errors(side) for side in range(len(DIRECTIONS))]
        outcome = records({"budget_seconds": verdicts.budget, "budget_remaining_seconds": verdicts.remaining})
        missed = records(self._objective_limits.missed(totals, self.year))
        counted, excused = outage_logs(self.part, lanes, self.starts[0, lanes], self.ends[0, lanes])
        structure = service_structure(self.part, self.starts, self.ends)
        for lane in lanes.tolist():
            settings = subjects.settings[lane]
            row: Row = {Role(subjects.role[lane]).name.lower(): subjects.names[lane], **own[lane]}
            row |= {"verdict": Verdict(verdicts.verdict[lane]).word, "sla": settings.sla, **outcome[lane]}
            row |= {"terms": self._sla_terms(lane), "provisional": bool(verdicts.running[lane])}
            row |= {"labels": settings.labels, **self._range(0, lane), "year": self._range(1, lane) | year[lane]}
            if isinstance(settings, Service):
                row |= {"members": list(settings.members), "needs": settings.needed, **structure[lane]}
            else:
                streams = subjects.direction_streams[:, lane]
                row["path"] = settings.path
                meanings = {"near": settings.errors.silence, "loopback": settings.loopback.silence}
                row["silence"] = {stream: meanings[stream] for stream in settings.silent_streams if settings.since}
                row["errors"] = {name: errors[side][lane] for side, name in enumerate(DIRECTIONS) if streams[side] >= 0}
                row["objectives"] = self._objectives(lane, missed[lane], year) if settings.objective else {}
            yield row | {"outage_log": counted[lane], "excused_log": excused[lane]}

    def _range(self, window: int, lane: int) -> Row:
        return {"from": utc_text(max(self.starts[window, lane], 0)), "to": utc_text(self.ends[window, lane])}

    def _errors(self, side: int) -> list[Row]:
        counts = self.totals.errors(side)
        columns = {name: getattr(counts, name) for name in ("es", "ses", "bbe", "sep", "esr", "sesr")}
        return records(columns | {"bber": counts.bber(self.part.subjects.block_rate), "seconds": counts.seconds})

    def _sla_terms(self, lane: int) -> Row | None:
        name, verdicts = self.part.subjects.settings[lane].sla, self.verdicts
        if name is None:
            return None
        sla = self.part.subjects.config.slas[name]
        up, out_of = int(verdicts.up[lane]), int(verdicts.out_of[lane])
        return {
            "availability": None if sla.availability is None else float(sla.availability),
            "max_outages": sla.max_outages,
            "max_mttr_seconds": sla.max_mttr,
            "judge": sla.judge,
            "period": sla.period,
            "judged_ar": up / out_of if out_of else None,
            "failing": [term for term, fails in verdicts.failing.items() if fails[lane]],
            "credit_percent": float(credit_percent(sla, up, out_of)),
        }

    def _objectives(self, lane: int, missed: Row, year: list[Row]) -> Row:
        objective_limits, subjects = self._objective_limits, self.part.subjects
        met = {standard: None if value is None else not value for standard, value in missed.items()}
        found: Row = {
            standard: {
                "ar": float(limits[lane]),
                "outage_intensity": float(objective_limits.outages[standard][lane]),
                "met": met[standard],
            }
            for standard, limits in objective_limits.ar.items()
            if not np.isnan(limits[lane])
        }
        objective = subjects.config.settings_of(subjects.names[lane]).objective
        if objective and objective.f1703:
            found["f1703"]["g827_ar"] = float(objective.f1703.g827_comparison().ar)
            found["f1703"]["directions"] = {
                name: {key: year[subjects.direction_lanes[side, lane]][key] for key in ("ar", "outages")}
                for side, name in enumerate(DIRECTIONS)
                if subjects.direction_streams[side, lane] >= 0
            }
        if objective and objective.g826:
            limits = {name: listed(values[[lane]])[0] for name, values in objective_limits.error_ratios.items()}
            found["g826"] = limits | {"met": met["g826"]}
        return found
