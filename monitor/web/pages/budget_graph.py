"""The downtime budget over the period, as the points of a line."""

from typing import NamedTuple

import numpy as np

from monitor.figures.history import GroupHistory
from monitor.parsing.zones import local, midnight
from monitor.spans.sets import ints

_STEPS = 400
_MOST_TICKS = 7


class Graph(NamedTuple):
    """Places are percentages of the width from the left, and of the height from the top."""

    points: list[tuple[float, float]]
    zero: float
    # The values at the top and at the bottom, in seconds.
    top: float
    bottom: float
    ticks: list[tuple[float, str]]


def budget_graph(
    group: GroupHistory, lane: int, span: tuple[int, int], remaining: float, *, unknown_counts: bool
) -> Graph:
    """It is drawn backwards from what is `remaining` now, so it ends at the figure that the page shows."""
    start, end = span
    present = min(max(group.timeline.present, start + 1), end)
    edges = np.unique(np.linspace(start, present, _STEPS + 1).astype(np.int64))
    totals = group.counted_time.totals(ints([lane]), edges[:-1], edges[1:], errors=False)
    spent = totals.unavailable - totals.presumed + (totals.unknown - totals.pending) * unknown_counts
    left = remaining + np.append(np.cumsum(spent[::-1])[::-1], 0)
    top, bottom = max(float(left[0]), 1), min(remaining, 0)
    across, down = 100 * (edges - start) / (end - start), 100 * (top - left) / (top - bottom)
    # Of a level stretch, only the ends are needed.
    bends = np.concatenate([[True], (spent[:-1] > 0) | (spent[1:] > 0), [True]])
    points = list(zip(across[bends].round(2).tolist(), down[bends].round(2).tolist(), strict=True))
    return Graph(points, 100 * top / (top - bottom), top, bottom, _ticks(start, end, group.subjects.zones[lane]))


def _ticks(start: int, end: int, zone: str) -> list[tuple[float, str]]:
    days = sorted({local(second, zone).date() for second in range(start, end, 43_200)})
    days = [day for day in days if midnight(day, zone) >= start]
    chosen = days[:: -(-len(days) // _MOST_TICKS) or 1]
    return [(round(100 * (midnight(day, zone) - start) / (end - start), 2), f"{day.day} {day:%b}") for day in chosen]
