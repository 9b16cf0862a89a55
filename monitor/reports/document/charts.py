"""Daily availability and the twelve-month trend, on a scale of nines, where 99.9% and 99.99% lie apart."""

import calendar
import math
from collections.abc import Iterator, Sequence

from monitor.reports.document import words
from monitor.reports.document.elements import ACCENT, INK, RULE, Bar, Chart, Label, Level, Tone
from monitor.reports.model import Row, Series
from monitor.reports.series import days_of, months_of
from monitor.reports.shown import NOTHING, against, stated

_WIDTH, _HEIGHT = 510, 111
_LEFT, _TOP, _BOTTOM = 32, 25, 98
_SCALE = ("0%", "90%", "99%", "99.9%", "99.99%", "99.999%", "100%")
_MOST_DAY_LABELS = 31
_CLEAN, _OUTAGE, _BELOW, _UNKNOWN = "#a9c4e4", "#e9a13b", INK[Tone.BAD], "#5b6675"
_STRIP = 2.5
# Room for a letter of the legend, in the widest font that a browser is likely to choose.
_LETTER = 3.5


def daily_chart(row: Row) -> Chart:
    days = days_of(row["daily"])
    every = math.ceil(len(days) / _MOST_DAY_LABELS)
    labels = [f"{day.day}" if every == 1 else f"{day.day} {calendar.month_abbr[day.month]}" for day in days]
    labels = [label if every == 1 or place % 7 == 0 else "" for place, label in enumerate(labels)]
    # No SLA judges a single day.
    return _chart("Daily availability", row["daily"], labels, words.target(row), judged=False, with_figures=False)


def trend_chart(row: Row) -> Chart:
    labels = [f"{calendar.month_abbr[month.month]} {month.year}" for month in months_of(row["monthly"])]
    judged = row["terms"] is not None and (row["terms"]["period"], row["terms"]["judge"]) == ("month", "measured")
    return _chart("Twelve-month trend", row["monthly"], labels, words.target(row), judged=judged, with_figures=True)


def _y(ratio: float) -> float:
    """Only 100% reaches the top."""
    steps = len(_SCALE) - 1
    nines = steps if ratio >= 1 else min(-math.log10(1 - ratio), steps - 0.4)
    return _BOTTOM - (_BOTTOM - _TOP) * nines / steps


def _chart(
    title: str, series: Series, labels: Sequence[str], target: float | None, *, judged: bool, with_figures: bool
) -> Chart:
    shapes: list[Bar | Level | Label] = [Label(0, 9, title, "start", Tone.PLAIN, 9.5)]
    for step, text in enumerate(_SCALE):
        y = _BOTTOM - (_BOTTOM - _TOP) * step / (len(_SCALE) - 1)
        shapes += [Level(_LEFT, _WIDTH, y, RULE), Label(_LEFT - 3, y + 2, text, "end")]

    pitch = (_WIDTH - _LEFT) / len(labels)
    width = min(pitch * 0.7, 26)
    legend: dict[str, str] = {}
    for place, (label, ratio, unknown) in enumerate(zip(labels, series["ar"], series["unknown_seconds"], strict=True)):
        middle = _LEFT + pitch * (place + 0.5)
        shapes += [Label(middle, _BOTTOM + 11, label)] if label else []
        if unknown:
            legend[_UNKNOWN] = "data missing"
            shapes.append(Bar(middle - width / 2, _BOTTOM + 1.5, width, _STRIP, _UNKNOWN))
        if ratio is None:
            empty = ("no data" if with_figures else "?") if unknown else NOTHING
            shapes.append(Label(middle, _BOTTOM - 4, empty))
            continue
        below = judged and target is not None and ratio < target
        colour, meaning = (
            (_BELOW, "below target") if below else (_OUTAGE, "outage") if ratio < 1 else (_CLEAN, "no outage")
        )
        legend[colour] = meaning
        top = min(_y(ratio), _BOTTOM - 1.5)
        shapes.append(Bar(middle - width / 2, top, width, _BOTTOM - top, colour))
        if with_figures:
            figure = "100%" if ratio == 1 else against(ratio, target)
            shapes.append(Label(middle, _TOP - 3, figure, tone=Tone.BAD if below else Tone.QUIET))
    if target is not None:
        shapes.append(Level(_LEFT, _WIDTH, _y(target), ACCENT, dashed=True))
    shapes += _legend(legend, target)
    return Chart(_WIDTH, _HEIGHT, _description(title, series["ar"], target), shapes)


def _legend(meanings: dict[str, str], target: float | None) -> Iterator[Bar | Level | Label]:
    """From the right edge, leftwards."""
    x: float = _WIDTH
    if target is not None:
        text = f"target {stated(target)}"
        x -= _LETTER * len(text)
        yield from (Label(x, 9, text, "start"), Level(x - 15, x - 3, 7, ACCENT, dashed=True))
        x -= 22
    for colour in (each for each in (_UNKNOWN, _BELOW, _OUTAGE, _CLEAN) if each in meanings):
        x -= _LETTER * len(meanings[colour])
        height = _STRIP if colour == _UNKNOWN else 6
        yield from (Label(x, 9, meanings[colour], "start"), Bar(x - 9, 7 - height / 2, 6, height, colour))
        x -= 16


def _description(title: str, ratios: Sequence[float | None], target: float | None) -> str:
    known = [ratio for ratio in ratios if ratio is not None]
    if not known:
        return f"{title}: no data"
    return f"{title}: {len(known)} of {len(ratios)} measured, the lowest at {against(min(known), target)}"
