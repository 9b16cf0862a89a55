"""/api/v1/maintenance"""

import msgspec
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

from monitor.config.values import check_name
from monitor.errors import UsageError
from monitor.ledger.maintenance import AlreadyCancelledError, NoSuchWindowError
from monitor.ledger.window_request import add_window
from monitor.parsing.limits import MAX_LINE_BYTES
from monitor.web.bodies import body_of
from monitor.web.context import context_of


def _who(request: Request, given: object) -> str:
    try:
        return check_name(str(given or f"HTTP from {request.client.host if request.client else 'a client'}"))
    except ValueError as error:
        raise UsageError(f"by: {error}") from None


def list_windows(request: Request) -> JSONResponse:
    context = context_of(request)
    return JSONResponse(
        {
            "windows": [entry.as_json() for entry in context.ledger.maintenance.all()],
            "configured": [window.model_dump(mode="json") for window in context.config.maintenance],
        }
    )


async def post_window(request: Request) -> JSONResponse:
    context = context_of(request)
    async with body_of(request, MAX_LINE_BYTES) as body:
        try:
            fields = msgspec.json.decode(body, type=dict)
        except (ValueError, msgspec.DecodeError, RecursionError) as error:
            raise UsageError(f"the body is not a JSON object: {error}") from None
    by = _who(request, fields.pop("by", None))
    entry, warnings = await run_in_threadpool(add_window, context.ledger, context.config, fields, by)
    return JSONResponse(entry.as_json() | {"warnings": warnings}, 201)


def cancel_window(request: Request) -> JSONResponse:
    query = request.query_params
    if (keep_past := query.get("keep_past", "false")) not in ("true", "false"):
        raise UsageError("keep_past: write true or false")
    try:
        entry = context_of(request).ledger.maintenance.cancel(
            request.path_params["id"],
            _who(request, query.get("by")),
            query.get("reason", ""),
            keep_past=keep_past == "true",
        )
    except NoSuchWindowError as error:
        raise HTTPException(404, str(error)) from None
    except AlreadyCancelledError as error:
        raise HTTPException(409, str(error)) from None
    return JSONResponse(entry.as_json())


routes = [
    Route("/api/v1/maintenance", list_windows),
    Route("/api/v1/maintenance", post_window, methods=["POST"]),
    Route("/api/v1/maintenance/{id:int}", cancel_window, methods=["DELETE"]),
]
