"""Calendar months, quarters and the sliding year, in local time."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import TypeVar

from monitor.parsing.zones import local, midnight
from monitor.spans.sets import Ints, ints

YEAR_DAYS = 365
YEAR_SECONDS = YEAR_DAYS * 86_400
LONGEST_QUARTER = 93 * 86_400
_DAY = timedelta(days=1)

_Zone = TypeVar("_Zone", bound=Hashable)


@dataclass(frozen=True, slots=True)
class LocalDays:
    """The days of one connection or service. A change of SLA can move it to another time zone."""

    zone: str
    # When it moves, and where to.
    moves: tuple[tuple[int, str], ...] = ()

    def midnight(self, day: date) -> int:
        found = midnight(day, self.zone)
        for moment, zone in self.moves:
            # Only from a whole day later, so that a month which ends with the change keeps its length.
            if midnight(day - _DAY, self.zone) >= moment:
                found = midnight(day, zone)
        return found

    def day_of(self, second: int) -> date:
        day = local(second, self.zone).date()
        while self.moves and second < self.midnight(day):
            day -= _DAY
        while self.moves and second >= self.midnight(day + _DAY):
            day += _DAY
        return day

    def month(self, day: date) -> tuple[int, int]:
        return self._months(day.replace(day=1), 1)

    def starts_month(self, second: int) -> bool:
        return self.month(self.day_of(second))[0] == second

    def quarter(self, day: date) -> tuple[int, int]:
        return self._months(date(day.year, day.month - (day.month - 1) % 3, 1), 3)

    def _months(self, first: date, count: int) -> tuple[int, int]:
        return self.midnight(first), self.midnight((first + count * 31 * _DAY).replace(day=1))

    def year_before(self, end: int, present: int) -> tuple[int, int]:
        """The 365 local days up to `end`, or to the end of today if that is sooner (G.827 7.2)."""
        last = self.day_of(min(end - 1, present))
        return self.midnight(last - (YEAR_DAYS - 1) * _DAY), min(end, self.midnight(last + _DAY))


def month_of(day: date, zone: str) -> tuple[int, int]:
    return LocalDays(zone).month(day)


@lru_cache(maxsize=256)
def are_whole_months(days: LocalDays, start: int, end: int) -> bool:
    return days.starts_month(start) and days.starts_month(end)


def year_before(end: int, present: int, zone: str) -> tuple[int, int]:
    return LocalDays(zone).year_before(end, present)


def by_zone(zones: Sequence[_Zone], times: Callable[[_Zone], Sequence[int]]) -> Ints:
    """Row `n` holds the nth of the `times` in each of the zones."""
    places = {zone: place for place, zone in enumerate(dict.fromkeys(zones))}
    return ints([times(zone) for zone in places])[[places[zone] for zone in zones]].T
