"""A year of days, with a row for each month."""

from datetime import date, timedelta
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from monitor.accounting.parts import Judgement, period_bounds
from monitor.accounting.totals import Totals
from monitor.figures.history import GroupHistory
from monitor.parsing.zones import midnight
from monitor.reports import shown
from monitor.reports.document.words import wholly_excluded
from monitor.reports.figures import figures
from monitor.reports.model import Figures
from monitor.spans.sets import ints, keys_of

# The month a year ago is shown whole, so there are never fewer than 365 days.
MONTHS = 13
_LEVELS = (("long", 3_600), ("medium", 60), ("short", 1))
_LEAST_COVERAGE = 0.99


class Day(NamedTuple):
    day: date
    mark: str
    text: str
    has_outages: bool


class Month(NamedTuple):
    first: date
    days: list[Day]
    ar: float | None
    verdict: str | None


def first_day(today: date) -> date:
    return today.replace(day=1) - relativedelta(months=MONTHS - 1)


def heat_map(group: GroupHistory, lane: int, today: date) -> list[Month]:
    """The newest month first."""
    subjects, zone, first = group.subjects, group.subjects.zones[lane], first_day(today)
    dates = [first + timedelta(days=step) for step in range((today - first).days + 2)]
    edges = ints([midnight(day, zone) for day in dates])
    totals = group.counted_time.totals(ints([lane]), edges[:-1], edges[1:], errors=False)
    down = group.timeline.unavailable.measure(keys_of(lane, edges[:-1]), keys_of(lane, edges[1:]))
    days = list(map(_day, dates, figures(totals), (down - totals.unavailable).tolist(), _gappy(totals)))

    firsts = [first + relativedelta(months=step) for step in reversed(range(MONTHS))]
    months = []
    for day in firsts:
        starts, ends = period_bounds(subjects, 0, 0, day)
        judgement = Judgement(group.counted_time, ints([lane]), starts, ends)
        (own,) = figures(group.counted_time.totals(ints([lane]), starts[lane], ends[lane], errors=False))
        # A yearly SLA's verdict would need the year before that month.
        yearly = any(each.sla and each.sla.period == "year" for each in judgement.parts)
        word = None if yearly else judgement.verdict(lane).word
        if word == "no_data" and wholly_excluded(own):
            word = "excluded"
        months.append(Month(day, [each for each in days if each.day.replace(day=1) == day], own["ar"], word))
    return months


def _gappy(totals: Totals) -> list[bool]:
    """Records that may still be on their way are no gap."""
    return (totals.measured < _LEAST_COVERAGE * (totals.measured + totals.unknown - totals.pending)).tolist()


def _day(day: date, own: Figures, excused: int, gappy: bool) -> Day:
    unavailable, unknown = own["unavailable_seconds"], own["unknown_seconds"]
    notes = [] if own["ar"] is None else [shown.percent(own["ar"])]
    if unavailable:
        notes.append(f"{shown.duration(unavailable)} down in {shown.counted(own['outages'], 'outage')}")
    for seconds, words in ((excused, "down but excused"), (unknown, "with no data")):
        if seconds:
            notes.append(f"{shown.duration(seconds)} {words}")
    if own["excluded_seconds"]:
        notes.append(f"{shown.duration(own['excluded_seconds'])} excluded")

    if unavailable:
        mark = next(name for name, least in _LEVELS if unavailable >= least)
    elif own["ar"] is None and not excused:
        mark = "excluded" if own["excluded_seconds"] and not unknown else "unknown"
    else:
        mark = "gaps" if gappy else "excused" if excused else "clean"
    return Day(day, mark, f"{day:%a} {day.day} {day:%b %Y}: {', '.join(notes)}", bool(unavailable or excused))
