"""The routes of each kind of decision, which can be listed, added to and cancelled."""

from functools import partial
from typing import Any, TypedDict

from pydantic import Field, create_model
from starlette.requests import Request
from starlette.responses import JSONResponse

from monitor.decisions.kind import Decision
from monitor.decisions.table import DECISIONS
from monitor.errors import UsageError
from monitor.web.access import author_of
from monitor.web.bodies import json_of
from monitor.web.context import context_of
from monitor.web.endpoints import Endpoint, Operation
from monitor.web.queues import CHANGES

_BY = "Who does it. A user's own name is taken in its place."
_EXTENTS = {
    "keep_past": "`true` lets it go on excusing the time before now. A repeating window does so anyway.",
    "whole": "`true` cancels a repeating window's past too.",
}


class StoredEntry(TypedDict):
    """It has the keys that it was added with, too."""

    id: int
    added_by: str
    added_at: str
    cancelled_by: str | None
    cancelled_at: str | None
    cancel_reason: str | None


class AddedEntry(StoredEntry):
    warnings: list[str]


def _list(kind: Decision, request: Request) -> JSONResponse:
    context = context_of(request)
    configured = {"configured": kind.listed_in(context.config)} if kind.configured else {}
    return JSONResponse({f"{kind.short_noun}s": kind.listed(context.ledger)} | configured)


def _list_type(kind: Decision) -> Any:
    configured = {"configured": list[dict[str, Any]]} if kind.configured else {}
    keys = {f"{kind.short_noun}s": list[StoredEntry], **configured}
    return TypedDict(f"{kind.short_noun.capitalize()}s", keys)  # type: ignore[operator]


def _add(kind: Decision, request: Request) -> JSONResponse:
    context, fields = context_of(request), json_of(request)
    by = author_of(request, fields.pop("by", None))
    entry, warnings = kind.add(context.ledger, context.config, fields, by)
    return JSONResponse(entry.as_json() | {"warnings": warnings}, 201)


def _cancel(kind: Decision, request: Request) -> JSONResponse:
    query, extent = request.query_params, {}
    reason, by = query.get("reason", ""), author_of(request, query.get("by"))
    for name in _EXTENTS if kind.may_keep_past else ():
        if (given := query.get(name, "false")) not in ("true", "false"):
            raise UsageError(f"{name}: write true or false")
        extent[name] = given == "true"
    entry = kind.cancel(context_of(request).ledger, request.path_params["id"], by, reason, **extent)
    return JSONResponse(entry.as_json())


def _endpoints(kind: Decision) -> list[Endpoint]:
    path, takes = f"/api/v1/{kind.route}", kind.request
    signed = create_model(takes.__name__, __base__=takes, by=(str | None, Field(default=None, description=_BY)))
    cancelling = {"reason": "Why it is cancelled.", "by": _BY} | (_EXTENTS if kind.may_keep_past else {})
    listing = Operation(f"Every {kind.noun}, the cancelled ones too", gives=_list_type(kind))
    adding = Operation(f"Add a {kind.noun}", takes=signed, gives=AddedEntry, status=201)
    cancellation = Operation(f"Cancel a {kind.noun}. It stays on record", cancelling, gives=StoredEntry)
    return [
        Endpoint(path, partial(_list, kind), operation=listing),
        Endpoint(path, partial(_add, kind), "POST", queue=CHANGES, operation=adding, body_limit=kind.body_limit),
        Endpoint(path + "/{id:int}", partial(_cancel, kind), "DELETE", queue=CHANGES, operation=cancellation),
    ]


endpoints = [endpoint for kind in DECISIONS for endpoint in _endpoints(kind)]
