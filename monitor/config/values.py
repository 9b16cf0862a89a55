"""The kinds of value in a configuration, as people write them."""

import re
import unicodedata
from datetime import UTC, date, datetime, time
from fractions import Fraction
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from monitor.parsing.cells import AmbiguousError, Spelling
from monitor.parsing.durations import seconds_in
from monitor.parsing.limits import MAX_NAME_LENGTH

_LAST_YEAR = 2200
_NO_END = re.compile(
    r"""(?!0000) (?P<first>\d{4}) (?: [-/.]\d\d?[-/.]\d | \d{4}$ )
      | (?: \d\d?[-/. ]+(?:\d\d?|[a-z]{3,9}) | [a-z]{3,9}\ \d\d? ) [-/., ]+ (?P<last>\d{4}|\d\d) (?![\d:])
      | (?: open(?:.ended)? | never | indefinite | unlimited | ongoing | infinity | 2958465 ) $  # 31.12.9999 in Excel
      | 0000-00-00""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
_NOT_A_WORD = re.compile(r"[\W_]+")
_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True)


def parse_duration(value: Any, *, unit: int = 1) -> int:
    seconds = seconds_in(value, unit)
    if seconds is None or seconds != int(seconds):
        raise ValueError(f"{value!r} is not a duration: write whole seconds, or 90s, 5m, 2h, 1d")
    if seconds > 100 * 365 * 86_400:
        raise ValueError(f"{value!r} is longer than 100 years")
    return int(seconds)


def parse_number(value: Any) -> Fraction:
    """Exact, so that 0.999 is 999/1000 and not the float beside it."""
    text = str(value).strip().replace(",", ".")
    if not re.fullmatch(r"\d{1,20}(/[1-9]\d{0,20}|(\.\d{1,20})?([eE][-+]?\d\d?)?\s*%?)", text):
        raise ValueError(f"{value!r} is not a number: write 0.25, 25% or 1/4")
    return Fraction(text[:-1].strip()) / 100 if text.endswith("%") else Fraction(text)


def parse_ratio(value: Any) -> Fraction:
    ratio = parse_number(value)
    if ratio > 1:
        hint = f": for a percentage, write {value}%" if ratio <= 100 and "%" not in str(value) else ""
        raise ValueError(f"{value!r} is above 100%{hint}")
    if ratio.denominator > 10**9:
        raise ValueError(f"{value!r} has more than nine decimals")
    return ratio


def parse_moment(value: Any) -> datetime:
    """Without an offset the result is a wall-clock time, whose zone the caller knows."""
    text = value.isoformat() if isinstance(value, date) else str(value).strip()
    try:
        if re.fullmatch(r"\d{9,10}(\.\d*)?", text):
            return datetime.fromtimestamp(int(float(text)), UTC)
        # A short number would be read as a spreadsheet's count of days.
        moment = datetime.fromisoformat("" if re.fullmatch(r"\d{1,7}(\.\d*)?", text) else str(Spelling().moment(text)))
    except AmbiguousError:
        raise ValueError(f"{value!r} may be day first or month first: write it like 2026-11-08") from None
    except ValueError as error:
        if "zone" in str(error) or "range of times" in str(error):
            raise
        raise ValueError(f"{value!r} is not a time: write 2026-11-08, 2026-11-08T01:00 or 2026-11-08T01:00Z") from None
    if not 1970 <= moment.year <= _LAST_YEAR:
        raise ValueError(f"{value!r} is not between the years 1970 and {_LAST_YEAR}")
    return moment


def is_open_ended(value: Any) -> bool:
    """Whether an `until` is one of the stand-ins that databases and people use for "no end"."""
    if not (found := _NO_END.match(str(value).strip())):
        return False
    year = found["first"] or found["last"]
    # Two digits from 70 on would mean the last century.
    return year is None or int(year) > _LAST_YEAR or 70 <= int(year) <= 99


def parse_day(value: Any) -> date:
    moment = parse_moment(value)
    if moment.time() != time():
        raise ValueError(f"{value!r} is not a whole day: write 2026-12-25")
    return moment.date()


def check_name(name: str) -> str:
    if not name.strip():
        raise ValueError("a name cannot be empty")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"a name has at most {MAX_NAME_LENGTH} characters, and this one has {len(name)}")
    if _CONTROL.search(name):
        raise ValueError(f"the name {name!r} holds a control character")
    # An accent may be typed as a character of its own, and the name is still the same.
    return name.strip() if name.isascii() else unicodedata.normalize("NFC", name.strip())


def _check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        for known in available_timezones():
            if known.casefold() == "_".join(name.casefold().split()):
                return known
        raise ValueError(f"{name!r} is not a time zone: write a name such as Europe/Berlin or UTC") from None
    return name


def split_address(listen: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[(.+)\]:|([^:]*):)?(\d{1,5})", listen.strip())
    if not match or int(match[3]) > 65_535:
        raise ValueError(f"{listen!r} is not an address: write 127.0.0.1:9827 or [::1]:9827")
    return match[1] or match[2] or ("0.0.0.0" if ":" in listen else "127.0.0.1"), int(match[3])


def _check_address(listen: str) -> str:
    split_address(listen)
    return listen


def _label_text(value: Any) -> Any:
    if isinstance(value, str) and not value.isascii() and re.search(r"[\ud800-\udfff]", value):
        raise ValueError(f"{value!r} is not valid Unicode")
    if isinstance(value, bool):
        return str(value).lower()
    return value.isoformat() if isinstance(value, date) else value


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | date | int) else value


def squeezed(word: Any) -> str:
    """A keyword without its case, spaces and punctuation."""
    return _NOT_A_WORD.sub("", unicodedata.normalize("NFKC", str(word))).casefold()


def keyword(*choices: str) -> BeforeValidator:
    """Takes any spelling of one of the choices: `vc4` for VC-4."""
    spellings = {squeezed(choice): choice for choice in choices}

    def choose(value: Any) -> str:
        if (choice := spellings.get(squeezed(value))) is None:
            raise ValueError(f"{value!r} is not one of {', '.join(choices)}")
        return choice

    return BeforeValidator(choose)


Duration = Annotated[int, BeforeValidator(parse_duration), _NUMBER_OR_TEXT]
PositiveDuration = Annotated[int, Field(ge=1), BeforeValidator(parse_duration), _NUMBER_OR_TEXT]
Number = Annotated[Fraction, PlainValidator(parse_number), PlainSerializer(str), _NUMBER_OR_TEXT]
Ratio = Annotated[Fraction, PlainValidator(parse_ratio), PlainSerializer(str), _NUMBER_OR_TEXT]
Moment = Annotated[datetime, PlainValidator(parse_moment), PlainSerializer(datetime.isoformat), _NUMBER_OR_TEXT]
Day = Annotated[date, BeforeValidator(parse_day)]
Name = Annotated[str, AfterValidator(check_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_list)]
Labels = dict[Name, Annotated[str, BeforeValidator(_label_text)]]
Address = Annotated[str, AfterValidator(_check_address)]
Zone = Annotated[str, AfterValidator(_check_zone)]
