"""Query parameters that several routes share."""

from collections.abc import Mapping

from starlette.datastructures import QueryParams
from starlette.requests import Request

from monitor.errors import UsageError

PERIOD = {
    "month": "A calendar month, as `2026-11`.",
    "from": "The start of a range, in place of a month.",
    "to": "The end of the range. The default is now.",
}


def query_of(request: Request, known: Mapping[str, str]) -> QueryParams:
    """Refuses any other parameter. A mistyped filter would otherwise hand one customer the whole network."""
    for key in request.query_params.keys() - known.keys():
        raise UsageError(f"there is no parameter {key!r} (there are: {', '.join(known)})")
    return request.query_params
