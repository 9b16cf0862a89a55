"""Request bodies, in bounded memory."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any
from urllib.parse import parse_qsl

import msgspec
from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request

from monitor.errors import UsageError
from monitor.parsing.limits import MAX_REQUEST_BYTES, size_text

_MOST_HELD = 4 * MAX_REQUEST_BYTES
_MOST_FIELDS = 100
_held = 0


@asynccontextmanager
async def body_of(request: Request, limit: int) -> AsyncIterator[bytes]:
    global _held
    too_large = HTTPException(413, f"the body is larger than {size_text(limit)}")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    chunks: list[bytes] = []
    size = 0
    try:
        async for chunk in request.stream():
            size, _held = size + len(chunk), _held + len(chunk)
            if size > limit:
                raise too_large
            if _held > _MOST_HELD:
                raise HTTPException(503, "too many large requests at once", {"retry-after": "1"})
            chunks.append(chunk)
        body = b"".join(chunks)
        chunks.clear()
        yield body
    finally:
        _held -= size


def json_of(request: Request) -> dict[str, Any]:
    try:
        return msgspec.json.decode(request.state.body, type=dict)
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise UsageError(f"the body is not a JSON object: {error}") from None


def form_of(request: Request) -> QueryParams:
    try:
        return QueryParams(parse_qsl(request.state.body.decode(), keep_blank_values=True, max_num_fields=_MOST_FIELDS))
    except ValueError:
        raise UsageError("the body is not a form of this monitor's") from None


def lines_of(text: str) -> list[str]:
    """The names in a form's text box."""
    return list(dict.fromkeys(filter(None, map(str.strip, text.splitlines()))))
