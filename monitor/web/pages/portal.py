"""A customer's pages. But for the state now, they are made from nothing else than the customer's own report."""

import time
from typing import Any

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from monitor.reports.model import Row, kind_of, name_of, rows_of
from monitor.reports.period import Period, period_of
from monitor.reports.privacy import CUSTOMER
from monitor.reports.selection import Selection
from monitor.web.access import visitor_of
from monitor.web.context import context_of, live_of
from monitor.web.customers import own_report
from monitor.web.pages.downloads import months_offered
from monitor.web.pages.overview import Overview
from monitor.web.pages.rendering import Clock, Pager, render
from monitor.web.pages.subject import named

_PAGE_LINES = 100
_LOG_LINES = 50


def circuits(request: Request) -> Response:
    period, common = _month(request)
    report = own_report(request, period, Selection())
    rows = sorted(rows_of(report), key=lambda row: (row["verdict"] != "breached", row["verdict"] != "at_risk"))
    pager = Pager.of(request, _PAGE_LINES, len(rows))
    lines = [
        {"kind": kind_of(row), "name": name_of(row), "row": row, "status": status}
        for row, status in zip(rows[pager.rows], statuses_now(request, rows[pager.rows]), strict=True)
    ]
    return render(request, "portal.html", **common, lines=lines, pager=pager)


def circuit(request: Request) -> Response:
    (kind, name), (period, common) = named(request), _month(request)
    (row,) = rows_of(own_report(request, period, Selection((), (name,)) if kind == "service" else Selection((name,))))
    log = sorted([*row["outage_log"], *row["excused_log"]], key=lambda outage: outage["start"], reverse=True)
    pager = Pager.of(request, _LOG_LINES, len(log))
    return render(
        request,
        "portal_subject.html",
        **common,
        clock=Clock(int(time.time()), row["timezone"]),
        kind=kind,
        name=name,
        row=row,
        status=statuses_now(request, [row])[0],
        log=log[pager.rows],
        pager=pager,
    )


def to_circuits(_: Request) -> Response:
    return RedirectResponse("./", 303)


def statuses_now(request: Request, rows: list[Row]) -> list[str]:
    """What has passed to another customer is, for this one, not in service."""
    overview, customer = Overview(context_of(request).ledger, live_of(request)), visitor_of(request).customer
    places = [overview.place_of(kind_of(row), name_of(row)) for row in rows]
    lines = [None if place is None else overview.line(place) for place in places]
    return [line.status if line and line.labels.get(CUSTOMER) == customer else "retired" for line in lines]


def _month(request: Request) -> tuple[Period, dict[str, Any]]:
    zone = context_of(request).config.timezone
    months = months_offered(zone)
    period = period_of(request.query_params.get("month") or f"{months[0]:%Y-%m}", None, None, zone, int(time.time()))
    return period, {"month": period.month, "months": months}
