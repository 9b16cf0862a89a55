"""Calculated probabilities and times in words. Unlike measured ones, they can be very near 100%, or very short."""

import math
from decimal import ROUND_DOWN, Decimal

_MOST_DECIMALS = 12
_UNITS = ((365 * 86_400, "years"), (86_400, "days"), (3_600, "h"), (60, "min"))


def percent(ratio: float | None) -> str:
    """With four digits after the nines, and never rounded up."""
    if ratio is None:
        return "-"
    if ratio in (0, 1):
        return f"{ratio:.0%}"
    decimals = min(_MOST_DECIMALS, max(2, 1 - math.floor(math.log10(min(ratio, 1 - ratio)))))
    # The last digits of a float are noise, which must not turn 99.75 into 99.74.
    shown = min(Decimal(f"{ratio:.15f}"), 1 - Decimal("1e-15")) * 100
    return f"{shown.quantize(Decimal(1).scaleb(-decimals), ROUND_DOWN).normalize():f}%"


def span(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    size, unit = next(((size, unit) for size, unit in _UNITS if seconds >= 2 * size), (1, "s"))
    return "< 0.001 s" if 0 < seconds < 0.001 else f"{figure(seconds / size)} {unit}"


def figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1_000 <= value < 1e12 else f"{value:.4g}"
