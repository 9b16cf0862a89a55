"""When the maintenance windows occur, from the configuration and the ledger alike."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from monitor.config.maintenance import Window
from monitor.config.model import Config

# An hourly window has 744 in a month.
_MOST_OF_ONE_WINDOW = 1_100


class Occurrence(NamedTuple):
    start: int
    end: int
    window: Window

    @property
    def number(self) -> int | None:
        """In the ledger. A configured window has none."""
        return getattr(self.window, "id", None)


def occurrences(config: Config, stored: Iterable[Window], start: int, end: int) -> list[Occurrence]:
    """Those that overlap the range, in order. Their windows name the present ids."""
    windows = [
        window.model_copy(update={"connections": tuple(map(config.present_id, window.connections))})
        for window in (*config.maintenance, *stored)
    ]
    found = [
        Occurrence(opens, closes, window)
        for window in windows
        for opens, closes in islice(window.occurrences(config.timezone, start, end), _MOST_OF_ONE_WINDOW)
        if closes > max(opens, start)
    ]
    return sorted(found, key=lambda each: (each.start, each.end))


def first_of_each(found: Iterable[Occurrence]) -> list[Occurrence]:
    """A repeating window would otherwise crowd out the rest."""
    first: dict[int, Occurrence] = {}
    for occurrence in found:
        first.setdefault(id(occurrence.window), occurrence)
    return list(first.values())


def covers(window: Window, names: Iterable[str], labels: Mapping[str, str]) -> bool:
    """`names` are an id and its former ids."""
    if window.labels and window.labels.items() <= labels.items():
        return True
    return not set(names).isdisjoint(window.connections) if window.connections else not window.labels
