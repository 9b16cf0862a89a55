"""GET /api/v1/explain"""

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

from monitor.errors import UsageError
from monitor.reports.explain import MOST_AROUND, explain
from monitor.reports.period import moment_of
from monitor.web.context import context_of


def get_explanation(request: Request) -> JSONResponse:
    context, query = context_of(request), request.query_params
    name, around = query.get("service") or query.get("connection"), query.get("around", "30")
    if not name or "at" not in query:
        raise UsageError("give `at`, and `connection` or `service`")
    if not (around.isdecimal() and len(around) < 9 and 1 <= int(around) <= MOST_AROUND):
        raise UsageError(f"around: write 1 to {MOST_AROUND} seconds")
    at = moment_of("at", query["at"], context.config.timezone)
    return JSONResponse(explain(context.ledger, context.config, name, at, int(around), service="service" in query))


routes = [Route("/api/v1/explain", get_explanation)]
