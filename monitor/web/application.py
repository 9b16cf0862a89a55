"""All the routes, behind the access rules."""

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse

from monitor.errors import AvailmonError, StoreError, UsageError
from monitor.reports.selection import UnknownNameError
from monitor.web import explain_api, maintenance_api, monitoring, records_api, report_api
from monitor.web.access import Access
from monitor.web.context import Context
from monitor.web.pages import routing as pages

_STATUS = {UnknownNameError: 404, UsageError: 400, ClientDisconnect: 400, StoreError: 503, AvailmonError: 500}


async def _failure(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
    return JSONResponse({"error": str(error)}, status, {"retry-after": "1"} if status == 503 else None)


def application(context: Context) -> Starlette:
    modules = (monitoring, records_api, report_api, explain_api, maintenance_api, pages)
    app = Starlette(
        routes=[route for module in modules for route in module.routes],
        middleware=[Middleware(Access, context)],
        exception_handlers=dict.fromkeys((HTTPException, *_STATUS), _failure),
    )
    app.state.context = context
    return app
