"""Figures as people read them."""

from decimal import ROUND_DOWN, Decimal

NOTHING = "-"


def percent(ratio: float | None, decimals: int = 4) -> str:
    """Rounds down, so that no figure is shown at its target, or at 100%, unless it is there."""
    if ratio is None:
        return NOTHING
    return f"{(Decimal(repr(ratio)) * 100).quantize(Decimal(10) ** -decimals, ROUND_DOWN)}%"


def duration(seconds: float | None) -> str:
    """Its two largest units; below a day, to the second."""
    if seconds is None:
        return NOTHING
    minutes, second = divmod(int(abs(seconds)), 60)
    hours, minute = divmod(minutes, 60)
    day, hour = divmod(hours, 24)
    parts = [(day, "d"), (hour, "h")] if day else [(hour, "h"), (minute, "m"), (second, "s")]
    text = " ".join(f"{amount}{unit}" for amount, unit in parts if amount) or ("<1s" if seconds else "0s")
    return "-" * (seconds < 0) + text
