"""What a file may say about a node, link or group, as people write it."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any

from monitor.config.values import check_name
from monitor.parsing.cells import boolean, keyword, tidy
from monitor.parsing.durations import NO_UNIT, UNITS, seconds_in

YEAR_SECONDS = UNITS["year"]

_DECIMAL = r"(?:\d{1,20}[.,]?\d{0,40}|[.,]\d{1,40})(?:e[-+]?\d{1,3})?"


def _plain(value: Any) -> str:
    return unicodedata.normalize("NFKC", str(value)).strip().lower()


def _shown(value: Any) -> str:
    return repr(value)[:60]


def ratio(value: Any) -> float:
    if not (match := re.fullmatch(rf"\+?({_DECIMAL})\s*(%?)", _plain(value), re.ASCII)):
        raise ValueError(f"{_shown(value)} is not a probability: write 0.999 or 99.9%")
    number = Decimal(match[1].replace(",", ".")) / (100 if match[2] else 1)
    if number > 1:
        hint = f": for a percentage, write {value}%" if number <= 100 and not match[2] else ""
        raise ValueError(f"{_shown(value)} is above 100%{hint}")
    return float(number)


def under_percent_heading(cell: str) -> str:
    """99.9 is a percentage there. 0.999 is how a spreadsheet stores one."""
    is_number = re.fullmatch(_DECIMAL, cell, re.ASCII)
    return f"{cell}%" if is_number and float(cell.replace(",", ".")) > 1 else cell


def seconds(value: Any, unit: str = "") -> float:
    """A bare number is refused: the configuration would mean seconds by it, and a data sheet hours."""
    if (result := seconds_in(value, UNITS.get(unit, NO_UNIT))) is None:
        raise ValueError(f"{_shown(value)} is not a time with a unit: write 90s, 20min, 4h, 30d or 2y")
    if not 1e-6 <= result <= 1e15:
        raise ValueError(f"{_shown(value)} is not between a microsecond and 30 million years")
    return float(result)


def flag(value: Any) -> bool:
    return boolean(str(value))


def name(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, dict):
        raise ValueError(f"{_shown(value)} is not a name")
    return check_name(" ".join(tidy(str(value)).split()))


def names(value: Any) -> tuple[str, ...]:
    parts = value if isinstance(value, list) else re.split(r"[,;|]", name(value))
    return tuple(dict.fromkeys(name(part) for part in parts if str(part).strip()))


def number(value: Any) -> float:
    try:
        result = float(_plain(value).replace(",", "."))
    except ValueError:
        result = math.nan
    if not abs(result) < 1e18:
        raise ValueError(f"{_shown(value)} is not a number")
    return result


def _position(value: Any) -> tuple[float, float]:
    parts = value if isinstance(value, list) else str(value).strip("()[]!").split(",")
    if len(parts) < 2:
        raise ValueError(f"{_shown(value)} is not a position: write [x, y]")
    return number(parts[0]), number(parts[1])


RATIOS = ("availability", "survival", "group_availability")
# mttr_h and the like, each with the key that it stands for and its unit.
TIMES = {
    f"{spelling}_{unit}": (key, unit)
    for spelling, key in (("mtbso", "mtbso"), ("mtbf", "mtbso"), ("mttf", "mtbso"), ("mttr", "mttr"))
    for unit in UNITS
}
KEYS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("id", "name", "label", "node", "source", "target", "connection"), name),
    **dict.fromkeys(RATIOS, ratio),
    **dict.fromkeys(("mtbso", "mttr"), seconds),
    **dict.fromkeys(("x", "y"), number),
    "one_way": flag,
    "groups": names,
    "pos": _position,
}
ALIASES = {
    alias: key
    for key, aliases in {
        "source": "from a_end node_a src",
        "target": "to b_end z_end node_b dst destination",
        "name": "link",
        "availability": "ar reliability",
        "connection": "circuit service",
        "mtbso": "mtbf mttf",
        "one_way": "directed oneway",
        "groups": "group duct ducts srlg srlgs risk_group risk_groups shared_risk",
        "group_availability": "duct_availability",
        "x": "longitude lon",
        "y": "latitude lat",
    }.items()
    for alias in aliases.split()
}


@lru_cache(maxsize=1_024)
def _meaning(written: str) -> tuple[str, Callable[[Any], Any] | None]:
    key = keyword(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", written))
    if key in TIMES:
        return TIMES[key][0], partial(seconds, unit=TIMES[key][1])
    return ALIASES.get(key, key), KEYS.get(ALIASES.get(key, key))


def read(given: dict[str, Any], ignored: set[str]) -> dict[str, Any]:
    """The known attributes by their proper keys. The other keys are added to `ignored`."""
    known: dict[str, Any] = {}
    # A proper key comes last, so that it wins over a word that could be taken for it.
    for written, value in sorted(given.items(), key=lambda item: item[0] in KEYS):
        key, convert = _meaning(written)
        if convert is None:
            ignored.add(written)
        elif value is not None and str(value).strip():
            try:
                known[key] = convert(value)
            except ValueError as error:
                raise ValueError(f"{written}: {error}") from None
    return known
