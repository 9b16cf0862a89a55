"""Each kind of work has its own threads and its own bounded queue, so that a flood of one cannot starve another."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

import anyio.to_thread
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response


class Queue(NamedTuple):
    """`at_once` requests are worked on, while up to `waiting` more wait for at most `patience` seconds."""

    name: str
    at_once: int
    waiting: int
    patience: int
    retry_after: int


SCRAPES = Queue("scrapes", at_once=4, waiting=32, patience=10, retry_after=1)
# Requests that are worked on together share one commit.
RECORDS = Queue("records", at_once=16, waiting=128, patience=10, retry_after=1)
UPLOADS = Queue("uploads", at_once=2, waiting=8, patience=60, retry_after=10)
WALLS = Queue("walls", at_once=2, waiting=64, patience=20, retry_after=3)
PAGES = Queue("pages", at_once=3, waiting=32, patience=20, retry_after=3)
CHANGES = Queue("changes", at_once=2, waiting=32, patience=20, retry_after=3)
REPORTS = Queue("reports", at_once=2, waiting=8, patience=60, retry_after=10)
CUSTOMERS = Queue("customers", at_once=2, waiting=32, patience=60, retry_after=10)
LOGINS = Queue("logins", at_once=1, waiting=16, patience=10, retry_after=3)
QUEUES = (SCRAPES, RECORDS, UPLOADS, WALLS, PAGES, CHANGES, REPORTS, CUSTOMERS, LOGINS)


class Workers:
    """The threads behind one queue. It belongs to the server's event loop."""

    def __init__(self, queue: Queue) -> None:
        self.refused = 0
        self._queue, self._admitted = queue, 0
        self._turns = asyncio.Semaphore(queue.at_once)
        self._threads = anyio.CapacityLimiter(queue.at_once)

    async def run(self, view: Callable[[Request], Response], request: Request) -> Response:
        if self._admitted >= self._queue.at_once + self._queue.waiting:
            raise self._refusal()
        self._admitted += 1
        try:
            return await self._in_turn(view, request)
        finally:
            self._admitted -= 1

    async def _in_turn(self, view: Callable[[Request], Response], request: Request) -> Response:
        try:
            async with asyncio.timeout(self._queue.patience):
                await self._turns.acquire()
        except TimeoutError:
            raise self._refusal() from None
        try:
            # A write is still wanted when its sender has gone. An answer is not.
            if request.method == "GET" and await request.is_disconnected():
                raise ClientDisconnect
            return await anyio.to_thread.run_sync(view, request, limiter=self._threads)
        finally:
            self._turns.release()

    def _refusal(self) -> HTTPException:
        self.refused += 1
        seconds = self._queue.retry_after
        text = f"the monitor is busy with other {self._queue.name}: try again in {seconds} s"
        return HTTPException(503, text, {"retry-after": str(seconds)})
