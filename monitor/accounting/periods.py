"""Calendar months and the sliding year, in local time."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta

from monitor.parsing.zones import local, midnight
from monitor.spans.sets import Ints, ints

YEAR_DAYS = 365
YEAR_SECONDS = YEAR_DAYS * 86_400


def month_of(day: date, zone: str) -> tuple[int, int]:
    first = day.replace(day=1)
    return midnight(first, zone), midnight((first + timedelta(days=31)).replace(day=1), zone)


def year_to(day: date, zone: str) -> tuple[int, int]:
    """That day and the 364 before it (G.827 7.2)."""
    return midnight(day - timedelta(days=YEAR_DAYS - 1), zone), midnight(day + timedelta(days=1), zone)


def year_before(end: int, present: int, zone: str) -> tuple[int, int]:
    """The 365 local days up to `end`, or to the end of today if that is sooner."""
    start, last_midnight = year_to(local(min(end - 1, present), zone).date(), zone)
    return start, min(end, last_midnight)


def by_zone(zones: Sequence[str], times: Callable[[str], Sequence[int]]) -> Ints:
    """Row `n` holds the nth of the `times` in each of the zones."""
    places = {zone: place for place, zone in enumerate(dict.fromkeys(zones))}
    return ints([times(zone) for zone in places])[[places[zone] for zone in zones]].T
