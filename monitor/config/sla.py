"""Service level agreements."""

import re
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from monitor.config.values import Day, Duration, Number, Ratio, Section, Zone, as_list, keyword

_DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_HOURS = re.compile(r"(?:(.*?)\s+)?(\d\d?):([0-5]\d)\s*[-–]\s*(\d\d?):([0-5]\d)")


class Hours(NamedTuple):
    """Minutes from the midnight that begins each of the weekdays. `closes` may lie in the next day."""

    weekdays: frozenset[int]
    opens: int
    closes: int


def _weekday(word: str) -> int:
    for number, day in enumerate(_DAYS):
        if len(word.strip()) >= 2 and day.startswith(word.strip().lower()):
            return number
    raise ValueError(f"{word.strip()!r} is not a weekday: write Mon, Tue, Wed, Thu, Fri, Sat or Sun")


def parse_hours(text: str) -> Hours:
    match = _HOURS.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text!r} is not a span of hours: write Mon-Fri 08:00-18:00 or Sat,Sun 22:00-06:00")
    opens, closes = int(match[2]) * 60 + int(match[3]), int(match[4]) * 60 + int(match[5])
    if opens >= 1_440 or closes > 1_440:
        raise ValueError(f"{text!r} names a time after 24:00")
    weekdays: set[int] = set()
    for part in (match[1] or "Mon-Sun").replace("–", "-").split(","):
        first, _, last = part.partition("-")
        start = _weekday(first)
        weekdays.update((start + step) % 7 for step in range((_weekday(last or first) - start) % 7 + 1))
    return Hours(frozenset(weekdays), opens, closes if closes > opens else closes + 1_440)


def _check_hours(text: str) -> str:
    parse_hours(text)
    return text


class Credit(Section):
    below: Ratio
    percent: Annotated[Number, BeforeValidator(lambda value: str(value).rstrip("% "))]


class Sla(Section):
    availability: Ratio | None = None
    period: Annotated[Literal["month", "year"], keyword("month", "year")] = "month"
    judge: Annotated[Literal["measured", "worst", "best"], keyword("measured", "worst", "best")] = "measured"
    max_outages: int | None = Field(default=None, ge=0, le=10**9)
    max_mttr: Duration | None = None
    timezone: Zone | None = None
    service_hours: Annotated[tuple[Annotated[str, AfterValidator(_check_hours)], ...], BeforeValidator(as_list)] = ()
    holidays: Annotated[tuple[Day, ...], BeforeValidator(as_list)] = ()
    credits: tuple[Credit, ...] = ()
