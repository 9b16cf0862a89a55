"""Request bodies, in bounded memory."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.exceptions import HTTPException
from starlette.requests import Request

from monitor.parsing.limits import MAX_REQUEST_BYTES, size_text

_MOST_HELD = 4 * MAX_REQUEST_BYTES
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
