"""GET /api/v1/explain"""

from starlette.requests import Request
from starlette.responses import JSONResponse

from monitor.errors import UsageError
from monitor.reports.explain import MOST_AROUND, explain
from monitor.reports.period import moment_of
from monitor.web.context import context_of
from monitor.web.endpoints import Endpoint, Operation


def get_explanation(request: Request) -> JSONResponse:
    context, query = context_of(request), request.query_params
    name, around = query.get("service") or query.get("connection"), query.get("around", "30")
    if not name or "at" not in query:
        raise UsageError("give `at`, and `connection` or `service`")
    if not (around.isdecimal() and len(around) < 9 and 1 <= int(around) <= MOST_AROUND):
        raise UsageError(f"around: write 1 to {MOST_AROUND} seconds")
    at = moment_of("at", query["at"], context.config.timezone)
    found = explain(context.ledger, context.config, name, at, int(around), service="service" in query, for_staff=True)
    return JSONResponse(found)


_EXPLAIN = Operation(
    "The seconds around a moment, and the rule that decided them",
    {
        "connection": "The connection. Give this or `service`.",
        "service": "The service.",
        "at": "The moment.",
        "around": "How many seconds to show on each side. The default is 30.",
    },
)
endpoints = [Endpoint("/api/v1/explain", get_explanation, operation=_EXPLAIN)]
