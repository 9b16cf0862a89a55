"""How a route is declared. Access, queueing and the OpenAPI description all follow from the declaration."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from monitor.parsing.limits import MAX_LINE_BYTES
from monitor.web.queues import PAGES, Queue

View = Callable[[Request], Response]


@dataclass(frozen=True)
class Operation:
    """What the OpenAPI description says of a route. `takes` and `gives` are a type, or a media type."""

    summary: str
    parameters: Mapping[str, str] = field(default_factory=dict)
    takes: Any = None
    gives: Any = dict[str, Any]
    status: int = 200


@dataclass(frozen=True)
class Endpoint:
    """`view` is for the staff: viewers may read, and operators may write too. A customer is refused, unless there is
    a view that was written `for_customers`. A route with no `operation` is a page, and shows its failures as one."""

    path: str
    view: View
    method: str = "GET"
    for_customers: View | None = None
    is_public: bool = False
    # None is for a view that never waits, and so needs no thread.
    queue: Queue | None = PAGES
    operation: Operation | None = None
    body_limit: int = MAX_LINE_BYTES
