"""GET /openapi.json, made from the table of routes."""

import re
from collections.abc import Iterable
from typing import Any

import msgspec
from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import JSONResponse

from monitor import __version__
from monitor.web.endpoints import Endpoint, Operation
from monitor.web.logins import COOKIE

_REFERENCE = "#/components/schemas/"
_NUMBER_IN_PATH = re.compile(r"\{(\w+):int\}")


class Failure(msgspec.Struct):
    error: str


def description(endpoints: Iterable[Endpoint]) -> dict[str, Any]:
    paths: dict[str, dict[str, Any]] = {}
    schemas: dict[str, Any] = {}
    for endpoint in endpoints:
        if endpoint.operation:
            methods = paths.setdefault(_NUMBER_IN_PATH.sub(r"{\1}", endpoint.path), {})
            methods[endpoint.method.lower()] = _described(endpoint, endpoint.operation, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "availmon", "version": __version__},
        # Relative to this document, so that it holds behind a proxy's prefix.
        "servers": [{"url": "."}],
        "security": [{"token": []}, {"login": []}, {}],
        "paths": paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer"},
                "login": {"type": "apiKey", "in": "cookie", "name": COOKIE},
            },
        },
    }


def _described(endpoint: Endpoint, operation: Operation, schemas: dict[str, Any]) -> dict[str, Any]:
    in_path = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "integer"}}
        for name in _NUMBER_IN_PATH.findall(endpoint.path)
    ]
    in_query = [
        {"name": name, "in": "query", "description": text, "schema": {"type": "string"}}
        for name, text in operation.parameters.items()
    ]
    failure = "Refused or failed. After 503, wait for as long as Retry-After says, and ask again."
    described: dict[str, Any] = {
        "summary": operation.summary,
        "parameters": in_path + in_query,
        "responses": {
            str(operation.status): {"description": "Done", "content": _content(operation.gives, schemas)},
            "default": {"description": failure, "content": _content(Failure, schemas)},
        },
    }
    if operation.takes:
        described["requestBody"] = {"required": True, "content": _content(operation.takes, schemas)}
    if endpoint.is_public:
        described["security"] = []
    return described


def _content(kind: Any, schemas: dict[str, Any]) -> dict[str, Any]:
    """Adds the types that it refers to to `schemas`."""
    if isinstance(kind, str):
        return {kind: {"schema": {"type": "string"}}}
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        schema = kind.model_json_schema(ref_template=_REFERENCE + "{model}")
        named = schema.pop("$defs", {})
    else:
        (schema,), named = msgspec.json.schema_components([kind], ref_template=_REFERENCE + "{name}")
    schemas.update(named)
    return {"application/json": {"schema": schema}}


def get_description(request: Request) -> JSONResponse:
    return JSONResponse(description(request.app.state.endpoints))


_ITSELF = Operation("This description")
endpoints = [Endpoint("/openapi.json", get_description, for_customers=get_description, operation=_ITSELF)]
