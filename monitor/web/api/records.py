"""POST /api/v1/records"""

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse

from monitor import doubts
from monitor.parsing.limits import MAX_REQUEST_BYTES
from monitor.web.access import address_of
from monitor.web.context import context_of
from monitor.web.endpoints import Endpoint, Operation
from monitor.web.queues import RECORDS

_REASONS_SHOWN = 10


class Doubted(msgspec.Struct):
    kind: str
    advice: str
    count: int
    examples: list[str]


class Receipt(msgspec.Struct, omit_defaults=True):
    accepted: int
    rejected: int
    unrelated: int = 0
    reasons: list[str] = []
    doubts: list[Doubted] = []


def post_records(request: Request) -> JSONResponse:
    writer = context_of(request).writer
    if writer is None:
        raise HTTPException(404, "this process only serves: send records to one that has the role `ingest`")
    if writer.problem:
        # The writer tries again by itself. Waiting here as well would only tie up a thread.
        raise HTTPException(503, writer.problem, {"retry-after": "1"})
    body, origin = request.state.body, f"HTTP from {address_of(request)}"
    with doubts.gathered() as found:
        counts, rejects = writer.submit(lambda intake, messages: messages.read(intake, body, origin))
        writer.commit()
    receipt = Receipt(
        accepted=counts.accepted,
        rejected=counts.rejected,
        unrelated=counts.unrelated,
        reasons=[f"{reject.origin}: {reject.reason}" for reject in rejects[:_REASONS_SHOWN]],
        doubts=[Doubted(**noted.as_json()) for noted in found],
    )
    return JSONResponse(msgspec.to_builtins(receipt))


_POST = Operation("Store records, and answer once they are durable", takes="application/x-ndjson", gives=Receipt)
endpoints = [
    Endpoint("/api/v1/records", post_records, "POST", queue=RECORDS, operation=_POST, body_limit=MAX_REQUEST_BYTES)
]
