"""A record's `time`, to the millisecond."""

import logging
import math
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from monitor.parsing.cells import AmbiguousError, Spelling

log = logging.getLogger(__name__)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_NUMBER = re.compile(r"-?\d{1,20}(\.\d{0,20})?")
_LEAP_SECOND = re.compile(r"(?<=:59):60(\.\d+)?")
# A unit is told by magnitude: 1e11 s is the year 5138, and 1e11 ms is 1973.
_NANOSECONDS = ((10**11, 10**9), (10**14, 10**6), (10**17, 10**3))


class Times:
    def __init__(self, zone: str) -> None:
        self._zone = ZoneInfo(zone)
        self._warned = False

    def millisecond(self, time: str | int | float) -> int:
        if isinstance(time, str):
            found = _from_unix(Decimal(time)) if _NUMBER.fullmatch(time) else self._from_iso(time)
        elif isinstance(time, float) and not math.isfinite(time):
            raise ValueError(f"time: {time} is not a time")
        else:
            found = _from_unix(time)
        if found < 0:
            raise ValueError(f"time: {time!r} is before 1970")
        return found

    def _from_iso(self, text: str) -> int:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            try:
                # Unix time has no leap second, so it counts as the second before it.
                moment = datetime.fromisoformat(_LEAP_SECOND.sub(":59.999", text.strip().upper()))
            except ValueError:
                moment = _from_spelling(text)
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self._zone)
            if (moment - _EPOCH) < (moment.replace(fold=1) - _EPOCH):
                raise ValueError(f"time: {text!r} occurs twice in {self._zone.key}: add its offset")
            if not self._warned:
                self._warned = True
                log.warning("times without an offset, such as %r, are taken as %s", text, self._zone.key)
        return (moment - _EPOCH) // _MILLISECOND


def _from_spelling(text: str) -> datetime:
    try:
        spelled = Spelling().moment(text[:100])
        return datetime.fromisoformat(spelled if isinstance(spelled, str) else "")
    except AmbiguousError:
        advice = "write ISO 8601, or set the `date_order` option (--date-order)"
        raise ValueError(f"time: {text!r} may be day first or month first; {advice}") from None
    except ValueError:
        raise ValueError(f"time: {text[:60]!r} is neither ISO 8601 nor Unix time") from None


def _from_unix(time: int | float | Decimal) -> int:
    nanoseconds = next((unit for limit, unit in _NANOSECONDS if time < limit), 1)
    if isinstance(time, float):
        # The float for x.001 may lie just below it, so round to the microsecond first.
        return round(max(time, -1.0) * (nanoseconds / 1_000)) // 1_000
    return math.floor(time * nanoseconds) // 1_000_000
