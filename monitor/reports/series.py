"""A row's figures for each day of its period, and for each of the twelve months up to it."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple

from monitor.accounting.counting import CountedTime
from monitor.parsing.zones import local, midnight
from monitor.reports.figures import listed
from monitor.reports.model import Series
from monitor.reports.period import Period
from monitor.spans.sets import Ints, ints

MAX_DAYS = 93
TREND_MONTHS = 12
SERIES_FIGURES = ("ar", "available_seconds", "unavailable_seconds", "unknown_seconds", "outages")


class _Steps(NamedTuple):
    first: str
    edges: list[int]


def daily(counted_time: CountedTime, period: Period, lanes: Ints) -> dict[int, Series]:
    """By lane. A long range has no days."""

    def days(zone: str) -> _Steps:
        start, end = period.bounds(zone)
        first, last = local(start, zone).date(), local(end - 1, zone).date()
        if (last - first).days >= MAX_DAYS:
            return _Steps(first.isoformat(), [start])
        inner = [midnight(first + timedelta(days=step + 1), zone) for step in range((last - first).days)]
        return _Steps(first.isoformat(), [start, *inner, end])

    return _series(counted_time, lanes, days)


def monthly(counted_time: CountedTime, period: Period, lanes: Ints) -> dict[int, Series]:
    """By lane."""

    def months(zone: str) -> _Steps:
        start, end = period.bounds(zone)
        last = local(min(end - 1, max(counted_time.timeline.present, start)), zone).date()
        firsts = [month_after(last, step + 1 - TREND_MONTHS) for step in range(TREND_MONTHS + 1)]
        return _Steps(f"{firsts[0]:%Y-%m}", [min(max(midnight(first, zone), 0), end) for first in firsts])

    return _series(counted_time, lanes, months)


def days_of(series: Series) -> list[date]:
    first = date.fromisoformat(series["first"])
    return [first + timedelta(days=step) for step in range(len(series["ar"]))]


def months_of(series: Series) -> list[date]:
    first = date.fromisoformat(series["first"] + "-01")
    return [month_after(first, step) for step in range(len(series["ar"]))]


def month_after(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def _series(counted_time: CountedTime, lanes: Ints, steps_in: Callable[[str], _Steps]) -> dict[int, Series]:
    by_zone: dict[str, list[int]] = {}
    for lane in lanes.tolist():
        by_zone.setdefault(counted_time.timeline.subjects.zones[lane], []).append(lane)
    found: dict[int, Series] = {}
    for zone, own in by_zone.items():
        first, edges = steps_in(zone)
        totals = counted_time.totals(ints(own)[:, None], ints(edges[:-1]), ints(edges[1:]), errors=False)
        columns = map(listed, (totals.ar, totals.available, totals.unavailable, totals.unknown, totals.outages))
        for lane, ar, available, unavailable, unknown, outages in zip(own, *columns, strict=True):
            found[lane] = {
                "first": first,
                "ar": ar,
                "available_seconds": available,
                "unavailable_seconds": unavailable,
                "unknown_seconds": unknown,
                "outages": outages,
            }
    return found
