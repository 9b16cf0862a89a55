"""Times as only a maintenance list has them: a range in one cell, and a date that another cell shares."""

import re

_CLOCK = r"(?<![\d:])(\d\d?):([0-5]\d)(?::[0-5]\d)?(?: ?([ap])\.?m\b\.?)?"
_RANGE = re.compile(
    rf"(?P<start>.*?{_CLOCK})(?P<zone> [a-z]{{3,4}})? ?(?:[-–—]|to |until |bis ) ?(?P<end>.*?{_CLOCK}(?P<rest>.*))",
    re.IGNORECASE,
)
_ISO_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+-\d\d:\d\d", re.IGNORECASE)
_AFTER_THE_DATE = re.compile(rf"(?:t|,? (?:at )?){_CLOCK}.*", re.IGNORECASE)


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
