"""The form for reports. The documents themselves come from the API."""

import time
from datetime import date, timedelta

from dateutil.relativedelta import relativedelta
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from monitor.errors import UsageError
from monitor.figures.history import all_connections
from monitor.parsing.zones import local
from monitor.reports.period import period_of
from monitor.reports.selection import Selection
from monitor.web.context import Context, context_of, live_of
from monitor.web.pages.filters import Filters, index_of, label_values, menus
from monitor.web.pages.rendering import FORMATS, link, render

_MONTHS_OFFERED = 25


def reports(request: Request) -> Response:
    """A form sends its empty fields too, and a mistake in it should come back to the form."""
    context, query = context_of(request), request.query_params
    filters, mistake = Filters.of(query), None
    if "format" in query:
        try:
            return RedirectResponse(_address(context, query, filters), 303)
        except UsageError as error:
            mistake = str(error)
    values = label_values(index_of(figures.subjects) for figures in live_of(request).now().groups)
    this_month = local(int(time.time()), context.config.timezone).date().replace(day=1)
    return render(
        request,
        "reports.html",
        400 if mistake else 200,
        filters=filters,
        menus=lambda: menus(values, context.config.slas, filters),
        months=[this_month - relativedelta(months=step) for step in range(_MONTHS_OFFERED)],
        given=query,
        mistake=mistake,
    )


def _address(context: Context, query: QueryParams, filters: Filters) -> str:
    config, name = context.config, query.get("name", "").strip()
    if query["format"] not in FORMATS:
        raise UsageError(f"format: write one of {', '.join(FORMATS)}")
    start, end = _range(query.get("first"), query.get("last"))
    month = None if start else query.get("month") or None
    period_of(month, start, end, config.timezone, int(time.time()))

    services = (name,) if any(service.id == name for service in config.services) else ()
    selection = Selection((name,) if name and not services else (), services, filters.labels, filters.slas)
    with context.ledger.snapshot() as snapshot:
        if not any(selection.choose(config, all_connections(snapshot, config))) and selection.is_filtered:
            raise UsageError("no connection or service passes all of these filters")
    chosen = Filters("", filters.labels, filters.slas).query | {"from": start or "", "to": end or ""}
    return link(
        "api/v1/report",
        format=query["format"],
        month=month,
        connection=selection.connections,
        service=services,
        **chosen,
    )


def _range(first: str | None, last: str | None) -> tuple[str | None, str | None]:
    """People count the last day in, and a period does not."""
    if last and not first:
        raise UsageError("a last day needs a first day")
    try:
        start, end = (date.fromisoformat(text) if text else None for text in (first, last))
        after = end + timedelta(days=1) if end else None
    except (ValueError, OverflowError):
        raise UsageError("write days as 2026-11-30") from None
    if start and end and end < start:
        raise UsageError("the last day is before the first")
    return start.isoformat() if start else None, after.isoformat() if after else None
