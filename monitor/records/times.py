"""A record's `time`, to the millisecond."""

import math
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from monitor.doubts import Doubt
from monitor.parsing.cells import AmbiguousError, Spelling, is_unmeasured, tidy
from monitor.parsing.zones import instant, occurs_twice, utc_text
from monitor.records.zone import lacks_zone

# How many seconds a record may reach into the future.
MAX_AHEAD = 300
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_END_OF_1970 = 365 * 86_400
# Later ones would overflow the arithmetic that finds them to be in the future.
_LATEST = 2**60
_MILLISECOND = timedelta(milliseconds=1)
# A unit is told by magnitude: 1e11 s is the year 5138, and 1e11 ms is 1973.
NANOSECONDS_BELOW = ((10**11, 10**9), (10**14, 10**6), (10**17, 10**3))
_UNIX_SECONDS = re.compile(r"\d{9,10}\.\d{1,20}")
_JSON = Spelling(decimal="point")

NO_OFFSET = Doubt(
    "time_without_offset",
    "times without an offset are in `timezone`, and are stored only if that key is set; "
    "if these are in another zone, add their offset",
    log_lines=1,
)


class NoTimeError(ValueError):
    """The text stands for no value, as `""` and `N/A` do."""


class Times:
    def __init__(self, zone: str, earliest: datetime | None = None, is_zone_set: bool = True) -> None:
        self._zone, self._is_zone_set = ZoneInfo(zone), is_zone_set
        self.earliest = _END_OF_1970 if earliest is None else max(instant(earliest, zone), 0)

    def millisecond(self, time: str | int | float, field: str = "time") -> int:
        try:
            found = self._from_text(time) if isinstance(time, str) else self._from_number(time)
        except AmbiguousError:
            advice = "write ISO 8601, or set the `date_order` option (--date-order)"
            raise ValueError(f"{field}: {time!r} may be day first or month first; {advice}") from None
        except ValueError as error:
            raise (NoTimeError if isinstance(error, NoTimeError) else ValueError)(f"{field}: {error}") from None
        if found < self.earliest * 1_000:
            if found >= _END_OF_1970 * 1_000:
                raise ValueError(f"{field}: {time!r} is before `earliest` ({utc_text(self.earliest)})")
            when = "before" if found < 0 else "in"
            raise ValueError(f"{field}: {time!r} is {when} 1970, as from an unset clock; `earliest` moves this limit")
        if found >= _LATEST:
            raise ValueError(f"{field}: the record at {repr(time)[:60]} reaches more than 5 minutes into the future")
        return found

    def _from_number(self, time: int | float) -> int:
        if isinstance(time, float) and not math.isfinite(time):
            raise ValueError(f"{time} is not a time")
        if any(2_000 * scale <= time < 2_100 * scale for scale in (10**4, 10**8, 10**10)) and time == int(time):
            # 20261130 and 20261130100000 are dates.
            return self._from_text(str(int(time)))
        return _from_unix(time)

    def _from_text(self, text: str) -> int:
        if text.endswith("Z"):
            try:
                return (datetime.fromisoformat(text) - _EPOCH) // _MILLISECOND
            except (ValueError, TypeError):
                pass
        if _UNIX_SECONDS.fullmatch(text):
            return _from_unix(Decimal(text))
        if is_unmeasured(text := tidy(text[:100])):
            raise NoTimeError("this is required")
        spelled = _JSON.moment(text)
        if not isinstance(spelled, str):
            return _from_unix(spelled)
        try:
            moment = datetime.fromisoformat(spelled)
        except ValueError:
            raise ValueError(f"{text!r} is not a date in the calendar") from None
        if moment.tzinfo is None:
            if not self._is_zone_set:
                raise ValueError(lacks_zone(text))
            moment = moment.replace(tzinfo=self._zone)
            if occurs_twice(moment):
                raise ValueError(f"{text!r} occurs twice in {self._zone.key}: add its offset")
            NO_OFFSET.note(f"{text!r} is taken as {self._zone.key}")
        return (moment - _EPOCH) // _MILLISECOND


def _from_unix(time: int | float | Decimal) -> int:
    nanoseconds = next((unit for limit, unit in NANOSECONDS_BELOW if time < limit), 1)
    if isinstance(time, float):
        # The float for x.001 may lie just below it, so round to the microsecond first.
        return round(max(time, -1.0) * (nanoseconds / 1_000)) // 1_000
    return math.floor(time * nanoseconds) // 1_000_000
