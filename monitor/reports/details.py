"""What backs a row's figures up: its days and months, its gaps, its maintenance and the criteria that judged it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, timedelta

import numpy as np

from monitor.config.connection import ConnectionSettings, Method
from monitor.criteria.streams import Kind
from monitor.figures.history import GroupHistory
from monitor.parsing.zones import instant, local, midnight, utc_text
from monitor.reports.outage_log import exclusion_json
from monitor.reports.period import Period
from monitor.reports.rows import Row, listed
from monitor.spans.sets import Ints, Spans, ints

MAX_DAYS = 93
TREND_MONTHS = 12
# A feed that drops samples can have tens of thousands of gaps in a month.
MAX_GAPS = 1_000
SERIES_FIGURES = ("ar", "available_seconds", "unavailable_seconds", "unknown_seconds", "outages")


def details(part: GroupHistory, period: Period, lanes: Ints) -> Iterator[Row]:
    subjects, present = part.subjects, part.timeline.present
    zones = [subjects.zones[lane] for lane in lanes.tolist()]
    bounds = {zone: period.bounds(zone) for zone in set(zones)}
    starts, ends = ints([bounds[zone] for zone in zones]).reshape(-1, 2).T
    daily = _series(part, lanes, zones, lambda zone: _days(*bounds[zone], zone))
    monthly = _series(part, lanes, zones, lambda zone: _months(*bounds[zone], zone, present))

    counted_time = part.counted_time
    gaps = Spans.between(lanes, starts, np.minimum(ends, present)) - counted_time.available - counted_time.unavailable
    gaps -= counted_time.excluded
    criteria = _criteria(part)
    for place, (lane, zone) in enumerate(zip(lanes.tolist(), zones, strict=True)):
        settings, own_gaps = subjects.settings[lane], gaps.seconds(lane)
        row: Row = {"timezone": zone}
        row |= {key: _moment(getattr(settings, key), subjects.config.timezone) for key in ("since", "until")}
        if isinstance(settings, ConnectionSettings):
            row |= {"criteria": criteria[lane], "requires": list(settings.requires)}
        yield row | {
            "gaps": len(own_gaps),
            "gap_log": _gap_log(own_gaps),
            "maintenance_log": _maintenance_log(part, lane, *bounds[zone]),
            "daily": daily[place],
            "monthly": monthly[place],
        }


def _moment(moment: datetime | None, zone: str) -> str | None:
    return utc_text(max(instant(moment, zone), 0)) if moment else None


def _days(start: int, end: int, zone: str) -> tuple[str, list[int]]:
    """The first local day, and the edges of the days. A long range has none."""
    first, last = local(start, zone).date(), local(end - 1, zone).date()
    if (last - first).days >= MAX_DAYS:
        return first.isoformat(), [start]
    inner = [midnight(first + timedelta(days=step + 1), zone) for step in range((last - first).days)]
    return first.isoformat(), [start, *inner, end]


def _months(start: int, end: int, zone: str, present: int) -> tuple[str, list[int]]:
    last = local(min(end - 1, max(present, start)), zone).date()
    firsts = [month_after(last, step + 1 - TREND_MONTHS) for step in range(TREND_MONTHS + 1)]
    return f"{firsts[0]:%Y-%m}", [min(max(midnight(first, zone), 0), end) for first in firsts]


def month_after(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def _series(
    part: GroupHistory, lanes: Ints, zones: Sequence[str], steps: Callable[[str], tuple[str, list[int]]]
) -> dict[int, Row]:
    """By place among the lanes: each figure for each step of the calendar."""
    found: dict[int, Row] = {}
    for zone in set(zones):
        places = [place for place, each in enumerate(zones) if each == zone]
        first, edges = steps(zone)
        totals = part.counted_time.totals(lanes[places, None], ints(edges[:-1]), ints(edges[1:]), errors=False)
        columns = [listed(getattr(totals, name.removesuffix("_seconds"))) for name in SERIES_FIGURES]
        for place, *values in zip(places, *columns, strict=True):
            found[place] = {"first": first, **dict(zip(SERIES_FIGURES, values, strict=True))}
    return found


def _gap_log(gaps: list[tuple[int, int]]) -> list[Row]:
    if len(gaps) > MAX_GAPS:
        gaps = sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:MAX_GAPS])
    return [{"start": utc_text(start), "end": utc_text(end), "unknown_seconds": end - start} for start, end in gaps]


def _maintenance_log(part: GroupHistory, lane: int, start: int, end: int) -> list[Row]:
    if not any(rule.window for rule in part.exclusions.rules[lane]):
        return []
    start, end = (
        max(start, int(part.subjects.since[lane])),
        min(end, int(part.subjects.until[lane]), part.timeline.present),
    )
    return [exclusion_json(each) for each in part.exclusions.reasons(lane, start, end) if each.window and start < end]


def _criteria(part: GroupHistory) -> dict[int, Row]:
    """By lane and stream. Connections with the same settings share one value."""
    subjects = part.subjects
    found: dict[int, Row] = defaultdict(dict)
    known: dict[tuple[int, int, int | None], Row] = {}
    for stream, lane, kind in sorted(
        zip(subjects.catalog.stream_names, subjects.owner.tolist(), subjects.kind.tolist(), strict=True),
        key=lambda each: (each[2], each[0]),
    ):
        own = subjects.config.settings_of(subjects.names[lane])
        method = own.method(kind)
        # By identity: hashing a model costs more than describing it.
        if (key := (id(method), kind, own.threshold)) not in known:
            known[key] = _criterion(method, kind <= Kind.FAR, own.threshold)
        found[lane][stream] = known[key]
    return found


def _criterion(method: Method, counts_blocks: bool, ses_threshold: int | None) -> Row:
    found: Row = {key: getattr(method, key) for key in ("enter", "exit", "interval", "hold") if hasattr(method, key)}
    if hasattr(method, "thresholds"):
        limits = method.thresholds()
        found["thresholds"] = {name: float(getattr(limits, name)) for name in limits.__slots__}
    return found | ({"ses_threshold": ses_threshold} if counts_blocks else {})
