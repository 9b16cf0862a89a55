"""A duration in a table, whose unit is in its cell or in its heading."""

import re

from monitor.config.values import parse_duration
from monitor.parsing.cells import Cell, Spelling, keyword, words
from monitor.parsing.durations import NO_UNIT as NO_UNIT
from monitor.parsing.durations import UNITS
from monitor.parsing.tables import Convert

_UNIT_SECONDS = UNITS | dict.fromkeys(("hh_mm", "h_mm", "hh_mm_ss"), 3_600)
_HEADING = re.compile(
    r"(?:(?:planned|window|maintenance|outage)_)?(?:duration|length|dauer|granularity)(?:_in)?(?:_(\w+))?"
)


def duration_unit(heading: str) -> int | None:
    """The seconds in the unit that a duration's heading names, or NO_UNIT. None if it heads no duration."""
    name = keyword(heading)
    if name in ("hours", "hrs", "minutes", "mins"):
        return _UNIT_SECONDS[name]
    if not (match := _HEADING.fullmatch(name)):
        return None
    return _UNIT_SECONDS.get(match[1]) if match[1] else NO_UNIT


def duration_in(unit: int) -> Convert:
    """Reads the cells under a heading with that unit, as seconds."""

    def convert(spelling: Spelling, cell: Cell) -> int:
        if re.search("[a-zA-Z:]", re.sub(r"(?<=\d)[eE](?=[-+]?\d)", "", str(cell))):
            return parse_duration(words(cell), unit=unit)
        if unit == NO_UNIT:
            raise ValueError(
                f"{words(cell)!r} has no unit; head the column `Duration (min)`, `Duration (h)` or `Duration (s)`"
            )
        # 0.333333 hours is a whole number of seconds.
        return round(spelling.number(cell) * unit)

    return convert
