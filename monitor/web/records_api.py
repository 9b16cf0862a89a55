"""POST /api/v1/records"""

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

from monitor.parsing.limits import MAX_REQUEST_BYTES
from monitor.sources.writer import Writer
from monitor.web.bodies import body_of
from monitor.web.context import context_of

_REASONS_SHOWN = 10


async def post_records(request: Request) -> JSONResponse:
    writer = context_of(request).writer
    if writer is None:
        raise HTTPException(404, "this process only serves: send records to one that has the role `ingest`")
    origin = f"HTTP from {request.client.host}" if request.client else "HTTP"
    async with body_of(request, MAX_REQUEST_BYTES) as body:
        return await run_in_threadpool(_store, writer, body, origin)


def _store(writer: Writer, body: bytes, origin: str) -> JSONResponse:
    if writer.problem:
        writer.commit()
    counts, rejects = writer.submit(lambda intake, messages: messages.read(intake, body, origin))
    writer.commit()
    answer: dict[str, object] = {"accepted": counts.accepted, "rejected": counts.rejected}
    if counts.unrelated:
        answer["unrelated"] = counts.unrelated
    if rejects:
        answer["reasons"] = [f"{reject.origin}: {reject.reason}" for reject in rejects[:_REASONS_SHOWN]]
    return JSONResponse(answer)


routes = [Route("/api/v1/records", post_records, methods=["POST"])]
