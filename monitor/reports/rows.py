"""A report's row for each connection and service of one group."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from monitor.accounting.periods import by_zone, year_before
from monitor.accounting.subjects import DIRECTIONS
from monitor.accounting.verdicts import Terms, Verdict, credit_percent
from monitor.config.connection import Service
from monitor.figures.history import GroupHistory
from monitor.parsing.zones import instant, utc_text
from monitor.reports import details, model, series
from monitor.reports.figures import error_figures, listed
from monitor.reports.figures import figures as figures
from monitor.reports.objectives import ObjectiveResults
from monitor.reports.outage_log import outage_logs
from monitor.reports.period import Period
from monitor.reports.shared_risk import service_structure
from monitor.spans.sets import Ints, Spans

# For the pages, until they take the types of `model`.
Row = Any


class Rows:
    def __init__(self, group: GroupHistory, period: Period) -> None:
        self._group, self._period = group, period
        subjects, present = group.subjects, group.timeline.present

        def windows(zone: str) -> tuple[int, ...]:
            start, end = period.bounds(zone)
            return start, end, *year_before(end, present, zone)

        bounds = by_zone(subjects.zones, windows)
        self._starts, self._ends = bounds[0::2], bounds[1::2]
        both = group.counted_time.totals(subjects.lanes, self._starts, self._ends)
        self._totals, self._year = both[0], both[1]

        terms = Terms(subjects)
        judged = (terms.yearly.astype(np.int64), subjects.lanes)
        start, end = self._starts[judged], self._ends[judged]
        included = group.exclusions.included(subjects.lanes, start, end)
        trimmed = np.maximum(start, subjects.since) < group.timeline.start
        self._verdicts = terms.judge(both[judged], included, end > present, trimmed)

    def each(self, lanes: Ints) -> Iterator[Row]:
        return self.of(lanes)

    def of(self, lanes: Ints) -> Iterator[model.Row]:
        group, subjects = self._group, self._group.subjects
        errors = [error_figures(self._totals.errors(side), subjects.block_rate) for side in range(len(DIRECTIONS))]
        objectives = ObjectiveResults(subjects, self._totals, self._year)
        criteria = details.criteria(subjects)
        structure = service_structure(group, self._starts, self._ends)
        for lane, common in zip(lanes.tolist(), self._common(lanes), strict=True):
            name, settings = subjects.names[lane], subjects.settings[lane]
            if isinstance(settings, Service):
                yield model.ServiceRow(
                    {
                        "service": name,
                        **common,
                        "members": list(settings.members),
                        "needs": settings.needed,
                        "predicted_ar": structure[lane].predicted_ar,
                        "shared_risk": structure[lane].shared_risk,
                    }
                )
                continue
            streams = subjects.direction_streams[:, lane]
            meanings = {"near": settings.errors.silence, "loopback": settings.loopback.silence}
            yield model.ConnectionRow(
                {
                    "connection": name,
                    **common,
                    "path": settings.path,
                    "silence": {stream: meanings[stream] for stream in settings.silent_streams if settings.since},
                    "errors": {name: errors[side][lane] for side, name in enumerate(DIRECTIONS) if streams[side] >= 0},
                    "objectives": objectives.of(lane),
                    "criteria": criteria[lane],
                    "requires": list(settings.requires),
                }
            )

    def _common(self, lanes: Ints) -> Iterator[model.SubjectRow]:
        group, subjects, verdicts = self._group, self._group.subjects, self._verdicts
        counted_time, starts, ends = group.counted_time, self._starts[0], self._ends[0]
        own, year = figures(self._totals), figures(self._year)
        budget, remaining = listed(verdicts.budget), listed(verdicts.remaining)
        counted, excused = outage_logs(group, lanes, starts[lanes], ends[lanes])
        daily, monthly = (each(counted_time, self._period, lanes) for each in (series.daily, series.monthly))
        so_far = Spans.between(lanes, starts[lanes], np.minimum(ends[lanes], group.timeline.present))
        unknown = so_far - counted_time.available - counted_time.unavailable - counted_time.excluded
        for lane in lanes.tolist():
            settings, gaps = subjects.settings[lane], unknown.seconds(lane)
            yield {
                **self._with_range(0, lane, own[lane]),
                "verdict": Verdict(verdicts.verdict[lane]).word,
                "sla": settings.sla,
                "budget_seconds": budget[lane],
                "budget_remaining_seconds": remaining[lane],
                "terms": self._sla_terms(lane),
                "provisional": bool(verdicts.running[lane]),
                "labels": settings.labels,
                "year": self._with_range(1, lane, year[lane]),
                "outage_log": counted[lane],
                "excused_log": excused[lane],
                "timezone": subjects.zones[lane],
                "since": _moment(settings.since, subjects.config.timezone),
                "until": _moment(settings.until, subjects.config.timezone),
                "gaps": len(gaps),
                "gap_log": details.gap_log(gaps),
                "maintenance_log": details.maintenance_log(group, lane, int(starts[lane]), int(ends[lane])),
                "daily": daily[lane],
                "monthly": monthly[lane],
            }

    def _with_range(self, window: int, lane: int, own: model.Figures) -> model.RangeFigures:
        return {"from": utc_text(max(self._starts[window, lane], 0)), "to": utc_text(self._ends[window, lane]), **own}

    def _sla_terms(self, lane: int) -> model.Terms | None:
        name, verdicts = self._group.subjects.settings[lane].sla, self._verdicts
        if name is None:
            return None
        sla = self._group.subjects.config.slas[name]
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


def _moment(moment: datetime | None, zone: str) -> str | None:
    return utc_text(max(instant(moment, zone), 0)) if moment else None
