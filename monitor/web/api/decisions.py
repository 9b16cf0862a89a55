"""/api/v1/maintenance, withdrawals, notes, retirements and corrections. Each can be listed, added to and cancelled."""

from functools import partial
from types import ModuleType
from typing import Any, TypedDict

from pydantic import Field, create_model
from starlette.requests import Request
from starlette.responses import JSONResponse

from monitor.config.values import Section
from monitor.config.withdrawal import Withdrawal
from monitor.decisions import corrections, notes, retirements, windows, withdrawals
from monitor.errors import UsageError
from monitor.parsing.limits import MAX_REQUEST_BYTES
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


class Windows(TypedDict):
    windows: list[StoredEntry]
    configured: list[dict[str, Any]]


class Withdrawals(TypedDict):
    withdrawals: list[StoredEntry]
    configured: list[dict[str, Any]]


class Notes(TypedDict):
    notes: list[StoredEntry]


class Retirements(TypedDict):
    retirements: list[StoredEntry]


class Corrections(TypedDict):
    corrections: list[StoredEntry]


class WithdrawalRequest(Withdrawal):
    replace_with: list[dict[str, Any]] | None = Field(default=None, description="Records that speak for the range.")


def _list(decisions: ModuleType, key: str, configured: str | None, request: Request) -> JSONResponse:
    context = context_of(request)
    answer = {key: decisions.listed(context.ledger)}
    if configured:
        answer["configured"] = [each.model_dump(mode="json") for each in getattr(context.config, configured)]
    return JSONResponse(answer)


def _add(decisions: ModuleType, request: Request) -> JSONResponse:
    context, fields = context_of(request), json_of(request)
    by = author_of(request, fields.pop("by", None))
    entry, warnings = decisions.add(context.ledger, context.config, fields, by)
    return JSONResponse(entry.as_json() | {"warnings": warnings}, 201)


def _cancel(decisions: ModuleType, request: Request) -> JSONResponse:
    query, options = request.query_params, {}
    reason, by = query.get("reason", ""), author_of(request, query.get("by"))
    for name in _EXTENTS if decisions is windows else ():
        if (given := query.get(name, "false")) not in ("true", "false"):
            raise UsageError(f"{name}: write true or false")
        options[name] = given == "true"
    entry = decisions.cancel(context_of(request).ledger, request.path_params["id"], by, reason, **options)
    return JSONResponse(entry.as_json())


def _endpoints(
    path: str, decisions: ModuleType, noun: str, takes: type[Section], listing: type, configured: str | None = None
) -> list[Endpoint]:
    """`listing` is the type of the list's answer. `configured` is where the configuration has more of the kind."""
    key = listing.__name__.lower()
    signed = create_model(takes.__name__, __base__=takes, by=(str | None, Field(default=None, description=_BY)))
    cancelling = {"reason": "Why it is cancelled.", "by": _BY}
    if decisions is windows:
        cancelling |= _EXTENTS
    return [
        Endpoint(
            path,
            partial(_list, decisions, key, configured),
            operation=Operation(f"Every {noun}, the cancelled ones too", gives=listing),
        ),
        Endpoint(
            path,
            partial(_add, decisions),
            "POST",
            queue=CHANGES,
            operation=Operation(f"Add a {noun}", takes=signed, gives=AddedEntry, status=201),
            body_limit=MAX_REQUEST_BYTES if decisions is withdrawals else Endpoint.body_limit,
        ),
        Endpoint(
            path + "/{id:int}",
            partial(_cancel, decisions),
            "DELETE",
            queue=CHANGES,
            operation=Operation(f"Cancel a {noun}. It stays on record", cancelling, gives=StoredEntry),
        ),
    ]


endpoints = [
    *_endpoints("/api/v1/maintenance", windows, "maintenance window", windows.WindowRequest, Windows, "maintenance"),
    *_endpoints("/api/v1/withdrawals", withdrawals, "withdrawal", WithdrawalRequest, Withdrawals, "withdrawn"),
    *_endpoints("/api/v1/notes", notes, "note", notes.NoteRequest, Notes),
    *_endpoints("/api/v1/retirements", retirements, "retirement", retirements.RetirementRequest, Retirements),
    *_endpoints("/api/v1/corrections", corrections, "correction", corrections.CorrectionRequest, Corrections),
]
