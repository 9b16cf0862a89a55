"""The period that a report covers."""

import re
import time
from dataclasses import dataclass
from datetime import date, timedelta

from monitor.accounting.periods import month_of
from monitor.config.values import parse_moment
from monitor.errors import UsageError
from monitor.parsing.zones import instant, local, utc_text


@dataclass(frozen=True)
class Period:
    """A calendar month is a different range in each time zone. `start` and `end` are those of the configured one."""

    start: int
    end: int
    month: date | None = None

    def bounds(self, zone: str) -> tuple[int, int]:
        return month_of(self.month, zone) if self.month else (self.start, self.end)


def period_of(month: str | None, start: str | None, end: str | None, zone: str, present: int) -> Period:
    """With nothing given, last month. With only a start, from then to the present."""
    if month and (start or end):
        raise UsageError("give either a month, or from and to")
    if end and not start:
        raise UsageError("`to` needs `from`")
    if start:
        low, high = moment_of("from", start, zone), moment_of("to", end, zone) if end else present
        if high <= low:
            raise UsageError(f"`to` ({utc_text(high)}) is not after `from` ({utc_text(low)})")
        return Period(low, high)
    if month is None:
        first = (local(present, zone).date().replace(day=1) - timedelta(days=1)).replace(day=1)
    elif (match := re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", month.strip())) and 1970 < int(match[1]) <= 2200:
        first = date(int(match[1]), int(match[2]), 1)
    else:
        raise UsageError(f"month: {month!r} is not a month: write 2026-11")
    return Period(*month_of(first, zone), first)


def moment_of(name: str, text: str, zone: str) -> int:
    if text.strip().lower() == "now":
        return int(time.time())
    try:
        # In a URL, the + of an offset arrives as a space.
        return max(instant(parse_moment(re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", text)), zone), 0)
    except ValueError as error:
        raise UsageError(f"{name}: {error}") from None
