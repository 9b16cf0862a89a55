"""The wall, and the full lists behind its panels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from starlette.requests import Request
from starlette.responses import Response

from monitor.accounting.state import State
from monitor.errors import UsageError
from monitor.web.context import context_of, live_of
from monitor.web.pages.filters import Filters, menus
from monitor.web.pages.inputs import input_health
from monitor.web.pages.lines import Line
from monitor.web.pages.overview import CONDITIONS, Overview
from monitor.web.pages.rendering import Clock, Pager, render

# The panels of each column, and the lines that they share. All of them fit a 16:9 screen.
_COLUMNS = ((("down", "down", "breached", "at_risk"), 13), (("unprotected", "silent", "maintenance"), 9))
_LAST_COLUMN_LINES = 10
_DOUBTS = 3
_PAGE_LINES = 100


class Panel(NamedTuple):
    total: int
    services: int
    lines: list[Line]


def _shares(wanted: Mapping[str, int], turns: tuple[str, ...], room: int) -> dict[str, int]:
    """Deals the lines out in turn, so that a panel gets what the others do not need."""
    given = dict.fromkeys(turns, 0)
    for name in turns * room:
        if given[name] < wanted[name] and sum(given.values()) < room:
            given[name] += 1
    return given


def _common(request: Request, overview: Overview, filters: Filters) -> dict[str, Any]:
    return {
        "input": input_health(context_of(request).ledger, live_of(request)),
        "clock": Clock(overview.present, overview.config.timezone),
        "catching_up": overview.network.catching_up,
        "filters": filters,
        "menus": lambda: menus(overview.label_values, overview.config.slas, filters),
    }


def wall(request: Request) -> Response:
    filters, overview = Filters.of(request.query_params), Overview(context_of(request).ledger, live_of(request))
    chosen = overview.passing(filters)
    counts = {name: int((chosen & flags).sum()) for name, flags in overview.conditions.items()}
    panels = {}
    for turns, room in _COLUMNS:
        for name, share in _shares(counts, turns, room).items():
            places = overview.ranked(chosen, name)
            lines = list(map(overview.line, places[:share]))
            panels[name] = Panel(len(places), int(overview.is_service[places].sum()), lines)

    group = request.query_params.get("group") or next(iter(overview.label_values), "")
    common = _common(request, overview, filters)
    health = common["input"]
    input_lines = bool(health.day.rejected) + min(len(health.doubts), _DOUBTS) if health else 0
    groups, group_count = overview.groups(chosen, group, _LAST_COLUMN_LINES - input_lines)
    connections = chosen & ~overview.is_service
    return render(
        request,
        "wall.html",
        **common,
        most_doubts=_DOUBTS,
        panels=panels,
        counts=counts,
        connections=int(connections.sum()),
        services=int((chosen & overview.is_service).sum()),
        up=int((connections & (overview.state == State.AVAILABLE)).sum()),
        network={window: overview.network_ar(chosen, window) for window in ("month", "year")},
        group=group,
        group_keys=list(overview.label_values),
        groups=groups,
        group_count=group_count,
    )


def listing(request: Request) -> Response:
    show = request.query_params.get("show") or None
    if show and show not in CONDITIONS:
        raise UsageError(f"show: write one of {', '.join(CONDITIONS)}")
    filters, overview = Filters.of(request.query_params), Overview(context_of(request).ledger, live_of(request))
    chosen = overview.passing(filters)
    places = overview.ranked(chosen, show)
    pager = Pager.of(request, _PAGE_LINES, len(places))
    return render(
        request,
        "list.html",
        **_common(request, overview, filters),
        show=show,
        total=int(chosen.sum()),
        counts={name: int((chosen & flags).sum()) for name, flags in overview.conditions.items()},
        pager=pager,
        lines=list(map(overview.line, places[pager.rows])),
    )
