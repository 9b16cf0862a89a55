"""Maintenance windows, one-off and repeating."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from typing import Self
from zoneinfo import ZoneInfo

from dateutil.rrule import rrulestr
from pydantic import Field, model_validator

from monitor.config.values import Labels, Moment, Names, PositiveDuration, Section, Zone
from monitor.config.zones import instant

_UNTIL = re.compile(r"(?:^|;)UNTIL=(\d{8})(?:T(\d{6})(Z?))?(?=;|$)")


class Window(Section):
    connections: Names = ()
    labels: Labels = Field(default_factory=dict)
    start: Moment
    end: Moment | None = None
    duration: PositiveDuration | None = None
    repeat: str | None = Field(default=None, max_length=500)
    timezone: Zone | None = None
    reason: str = Field(default="", max_length=2_000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.end is None) == (self.duration is None):
            raise ValueError("a window has either `end` or `duration`")
        if self.repeat and re.search(r"SECONDLY|MINUTELY|BYSECOND|INTERVAL=(0+\b|-)|[\r\n]", self.repeat.upper()):
            raise ValueError("`repeat` is one rule, with an interval of an hour or more")
        try:
            first = next(self._starts(UTC), None) if self._can_occur() else None
        except (ValueError, TypeError, IndexError, OverflowError) as error:
            raise ValueError(f"`repeat` is not an RFC 5545 rule such as FREQ=WEEKLY;BYDAY=SU ({error})") from None
        if first is None:
            raise ValueError("`repeat` never occurs")
        return self

    def _can_occur(self) -> bool:
        """dateutil looks for 30 February until the year 9999. The calendar repeats every 400 years, so start late."""
        first = _on_the_wall(self.start, UTC)
        late = first.replace(year=first.year + (9_900 - first.year) // 400 * 400)
        return not self.repeat or any(rrulestr(_UNTIL.sub("", self._rule).strip(";"), dtstart=late))

    @property
    def _rule(self) -> str:
        return (self.repeat or "").strip().upper().removeprefix("RRULE:")

    def check_order(self, default_zone: str) -> None:
        zone = self.timezone or default_zone
        if self.end and instant(self.end, zone) <= instant(self.start, zone):
            raise ValueError("`end` is not after `start`")

    def _starts(self, zone: tzinfo) -> Iterator[datetime]:
        first = _on_the_wall(self.start, zone)
        if not self.repeat:
            yield first
            return
        rule = self._rule
        # dateutil refuses an UNTIL in UTC beside a wall-clock start, and reads a date as its first second.
        last = datetime.max
        if until := _UNTIL.search(rule):
            last = datetime.strptime(until[1] + (until[2] or "235959"), "%Y%m%d%H%M%S")
            last = _on_the_wall(last.replace(tzinfo=UTC), zone) if until[3] else last
        for start in rrulestr(_UNTIL.sub("", rule).strip(";"), dtstart=first):
            if start > last:
                return
            yield start

    def occurrences(self, default_zone: str, low: int, high: int) -> Iterator[tuple[int, int]]:
        """The start and end, in Unix time, of each occurrence that overlaps `low` to `high`."""
        zone = self.timezone or default_zone
        wall = ZoneInfo(zone)
        first = _on_the_wall(self.start, wall)
        for local_start in self._starts(wall):
            # The first occurrence keeps any offset that it was given.
            start = instant(self.start if local_start == first else local_start, zone)
            if start >= high:
                return
            if self.end is None:
                end = start + (self.duration or 0)
            else:
                local_end = local_start + (_on_the_wall(self.end, wall) - first)
                end = instant(self.end if local_start == first else local_end, zone)
            if end > max(low, start):
                yield start, end


def _on_the_wall(moment: datetime, zone: tzinfo) -> datetime:
    return (moment.astimezone(zone) if moment.tzinfo else moment).replace(tzinfo=None, microsecond=0, fold=0)
