"""Lengths of time as people write them: `90s`, `1h 30m`, `1,5 hours`, `1:30:00`."""

import re
import unicodedata
from fractions import Fraction

NO_UNIT = 0
UNITS = {
    spelling: seconds
    for spellings, seconds in (
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes minuten", 60),
        ("h hr hrs hour hours std stunden", 3_600),
        ("d day days", 86_400),
        ("w week weeks", 7 * 86_400),
        ("y year years", 365 * 86_400),
    )
    for spelling in spellings.split()
}
_NUMBER = r"(?:\d{1,20}(?:[.,]\d{0,40})?|[.,]\d{1,40})(?:e[-+]?\d{1,3})?"
_PART = re.compile(rf"({_NUMBER})\s*([a-z]+)\s*", re.ASCII)
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def seconds_in(value: object, unit: int = NO_UNIT) -> Fraction | None:
    """None if it is no duration. `unit` is the seconds that a bare number counts. Raises if it reads in two ways."""
    text = unicodedata.normalize("NFKC", str(value)).strip().lower()
    if clock := _CLOCK.fullmatch(text):
        if clock[3] is None and unit in (1, 60):
            raise ValueError(f"{value!r} may be hours and minutes, or minutes and seconds; write it as h:mm:ss")
        return Fraction(int(clock[1]) * 3_600 + int(clock[2]) * 60 + int(clock[3] or 0))
    if re.fullmatch(_NUMBER, text, re.ASCII):
        parts = [(text, unit)]
    else:
        parts = (
            [] if _PART.sub("", text) else [(number, UNITS.get(word, NO_UNIT)) for number, word in _PART.findall(text)]
        )
    if not parts or any(seconds == NO_UNIT for _, seconds in parts):
        return None
    if any(re.fullmatch(r"[1-9]\d{0,2},\d{3}", number) for number, _ in parts):
        raise ValueError(f"the comma in {repr(value)[:60]} reads in two ways: leave it out, or write a point")
    return sum((Fraction(number.replace(",", ".")) * seconds for number, seconds in parts), Fraction())
