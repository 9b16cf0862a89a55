"""Which rows of the maintenance lists excuse. A row may be cancelled by another, in any of the lists."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from monitor.doubts import Doubt
from monitor.parsing.zones import instant
from monitor.sheets.maintenance_words import Standing

CANCELLED_ELSEWHERE = Doubt(
    "maintenance_cancelled_elsewhere",
    "the cancelled work excuses nothing; if it went ahead after all, delete the row that cancels it",
)

# The place of each row that cancels, by a connection (None for a row that names none), the work, and its end.
_Cancelled = dict[tuple[str | None, Any, Any], str]


class ListedWindow(NamedTuple):
    """A row, with its keys as the configuration would have them.

    A window that is written in the configuration has its number for a place, and no standing: no row cancels it.
    """

    place: str | int
    window: Any
    standing: Standing | None = None


def agreed(
    rows: Sequence[ListedWindow], called_off: list[dict[str, Any]] | None = None
) -> Iterator[tuple[str | int, Any]]:
    """The place and keys of each window that goes ahead. The others are added to `called_off`."""
    called_off = [] if called_off is None else called_off
    cancelled: _Cancelled = {
        (name, _work(window), _end(window)): str(place)
        for place, window, standing in rows
        if standing is Standing.CANCELLED
        for name in window.get("connections", [None])
    }
    for place, window, standing in rows:
        if standing is None:
            yield place, window
        elif standing is Standing.AHEAD:
            yield from _less_cancelled(place, window, cancelled, called_off)
        else:
            called_off.append(window)


def _less_cancelled(
    place: str | int, window: dict[str, Any], cancelled: _Cancelled, called_off: list[dict[str, Any]]
) -> Iterator[tuple[str | int, Any]]:
    names, work, end = window.get("connections", [None]), _work(window), _end(window)
    # A row that cancels need not repeat the end.
    gone = {name: at for name in names if (at := cancelled.get((name, work, end)) or cancelled.get((name, work, None)))}
    if gone:
        CANCELLED_ELSEWHERE.note(f"{place}: the same window is cancelled at {min(gone.values())}")
        called_off.append(window if None in gone else window | {"connections": list(gone)})
    if others := [name for name in names if name not in gone]:
        yield place, window | {"connections": others} if gone else window


def _work(window: dict[str, Any]) -> tuple[Any, ...]:
    return frozenset(window.get("labels", {}).items()), _second(window, "start"), window.get("repeat")


def _end(window: dict[str, Any]) -> float | None:
    start = _second(window, "start")
    return start + window["duration"] if start and "duration" in window else _second(window, "end")


def _second(window: dict[str, Any], key: str) -> float | None:
    """Only for comparing rows, so any zone will do for those that name none."""
    moment = window.get(key)
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return instant(moment, window.get("timezone", "UTC")) if isinstance(moment, datetime) else moment
