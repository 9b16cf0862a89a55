"""The end of a connection's or service's time in service."""

import re
from datetime import timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator

from monitor.config.values import Moment, is_open_ended, parse_moment
from monitor.parsing.cells import Spelling

_DATE_ALONE = re.compile(r"\d{4}-\d\d-\d\d")


def including_last_day(value: Any) -> Any:
    """A date alone that is the last of its month becomes the next day, since nobody means the start of it.

    Raises ValueError for what is no time.
    """
    next_day = parse_moment(value).date() + timedelta(days=1)
    if next_day.day == 1 and _DATE_ALONE.fullmatch(str(Spelling().moment(str(value).strip()))):
        return next_day.isoformat()
    return value


def _parse_until(value: Any) -> Any:
    return None if value is None or is_open_ended(value) else including_last_day(value)


Until = Annotated[Moment | None, BeforeValidator(_parse_until)]
