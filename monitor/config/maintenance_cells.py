"""Cells that only a maintenance list has: a range of times, a duration under its heading, and a status."""

import re
from enum import Enum, auto

from monitor.parsing.cells import Cell, Spelling, keyword, words
from monitor.parsing.tables import Convert

_UNIT_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden", "hh_mm", "h_mm", "hh_mm_ss"), 3_600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}
_DURATION_HEADING = re.compile(r"(?:(?:planned|window|maintenance)_)?(?:duration|length|dauer)(?:_in)?(?:_(\w+))?")
_CLOCK = r"(?<![\d:])(\d\d?):([0-5]\d)(?::[0-5]\d)?(?: ?([ap])\.?m\b\.?)?"
_RANGE = re.compile(
    rf"(?P<start>.*?{_CLOCK})(?P<zone> [a-z]{{3,4}})? ?(?:[-–—]|to |until |bis ) ?(?P<end>.*?{_CLOCK}(?P<rest>.*))",
    re.IGNORECASE,
)
_ISO_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+-\d\d:\d\d", re.IGNORECASE)
_AFTER_THE_DATE = re.compile(rf"(?:t|,? (?:at )?){_CLOCK}.*", re.IGNORECASE)

_CANCEL = "cancell?ed|canx|storniert|abgesagt|annul(?:é|e|ée)|cancelad[oa]"
_CALLED_OFF = re.compile(
    rf"\b(?:{_CANCEL}|cancel|cancell?ation|called off|withdrawn|rejected|declined|denied|refused|postponed|deferred"
    r"|abandoned|void|voided|obsolete|superseded|deleted|not (?:approved|done|performed|required|needed))\b"
)
_GOING_AHEAD = re.compile(
    r"(?:planned|scheduled|announced|notified|tentative|confirmed|approved|accepted|agreed|open|active|upcoming|ok"
    r"|started|ongoing|in (?:progress|process)|done|completed?|finished|closed|implemented|success(?:ful(?:ly)?)?"
    r"|geplant|bestätigt|erledigt|abgeschlossen|and| )+"
)
# In free text, only a mark such as `CANCELLED: splice` or `Splice (cancelled)` is sure. `Remove cancelled PVC` is not.
_MARK = re.compile(rf"(?:^|[(\[*:;,–-])\s*(?:{_CANCEL})(?: by [\w ]+)?\s*(?:$|[)\]*:;,.!–-])")


class Standing(Enum):
    AHEAD = auto()
    CANCELLED = auto()
    UNCLEAR = auto()


def standing_of(status: str) -> Standing:
    text = keyword(status).replace("_", " ")
    if _CALLED_OFF.search(text):
        undecided = re.search(r"\b(?:(?:not|un) cancel|partly|partial|request|pending)", text) or "?" in status
        return Standing.UNCLEAR if undecided else Standing.CANCELLED
    return Standing.AHEAD if _GOING_AHEAD.fullmatch(text) else Standing.UNCLEAR


def marked_cancelled(text: str) -> Standing:
    """For a cell of free text, such as the reason."""
    text = " ".join(text.casefold().split())
    if not re.search(rf"\b(?:{_CANCEL})\b", text):
        return Standing.AHEAD
    return Standing.CANCELLED if _MARK.search(text) else Standing.UNCLEAR


def duration_unit(heading: str) -> int | None:
    """The seconds in the unit that a duration's heading names: 0 if it names none, None if it heads no duration."""
    name = keyword(heading)
    if name in ("hours", "hrs", "minutes", "mins"):
        return _UNIT_SECONDS[name]
    if not (match := _DURATION_HEADING.fullmatch(name)):
        return None
    return _UNIT_SECONDS.get(match[1]) if match[1] else 0


def is_bare_number(cell: Cell) -> bool:
    return not re.search("[a-zA-Z:]", re.sub(r"(?<=\d)[eE](?=[-+]?\d)", "", str(cell)))


def duration_in(unit: int) -> Convert:
    def convert(spelling: Spelling, cell: Cell) -> int | str:
        if clock := re.fullmatch(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", str(cell)):
            return int(clock[1]) * 3_600 + int(clock[2]) * 60 + int(clock[3] or 0)
        if not is_bare_number(cell):
            return words(cell)
        seconds = spelling.number(cell) * unit
        # 0.333333 hours is a whole number of seconds, and 0.5 with no unit is a mistake.
        return round(seconds) if unit > 1 else str(seconds)

    return convert


def split_range(text: str, duration: int | None) -> tuple[str, str] | None:
    """`10:00-12:00` as its start and its end. Beside a duration that it does not fit, `-05:00` may be an offset."""
    if len(text) > 200 or not (match := _RANGE.fullmatch(" ".join(text.split()))):
        return None
    start, end = match["start"], match["end"]
    if _ISO_WITH_OFFSET.fullmatch(text) and duration is not None:
        return None
    if duration is not None and (_second_of_day(end) - _second_of_day(start) - duration) % 86_400:
        return None
    # A zone after the end is that of the start too.
    return start + (match["zone"] or match["rest"]), end + ("" if match["rest"] else match["zone"] or "")


def _second_of_day(text: str) -> int:
    hour, minute, half = re.findall(_CLOCK, text, re.IGNORECASE)[0]
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    return hours * 3_600 + int(minute) * 60


def without_clock(text: str) -> str | None:
    """The date of a date and time."""
    match = _AFTER_THE_DATE.search(text[:200])
    return text[: match.start()] if match else None
