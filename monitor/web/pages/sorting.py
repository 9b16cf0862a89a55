"""Lists that sort by a column: `sort=name`, or `sort=-name` for the other way."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from starlette.requests import Request

from monitor.errors import UsageError
from monitor.incidents.outages import Outage
from monitor.web.pages.filters import natural

Item = TypeVar("Item")


class Order(NamedTuple):
    column: str
    descending: bool
    keys: Mapping[str, Callable[[Any], Any]] = {}

    @staticmethod
    def of(request: Request, columns: Collection[str], default: str = "") -> "Order":
        text = request.query_params.get("sort") or default
        if text and text.removeprefix("-") not in columns:
            raise UsageError(f"sort: write one of {', '.join(columns)}, with a - before it for the other way")
        return Order(text.removeprefix("-"), text.startswith("-"), columns if isinstance(columns, Mapping) else {})

    def __str__(self) -> str:
        return "-" * self.descending + self.column

    def applied(self, items: Iterable[Item]) -> list[Item]:
        return sorted(items, key=self.keys[self.column], reverse=self.descending) if self.column else list(items)


def outage_order(request: Request, present: int, default: str) -> Order:
    keys: dict[str, Callable[[Outage], Any]] = {
        "name": lambda outage: natural(outage.name),
        "customer": lambda outage: natural(outage.customer),
        "start": lambda outage: outage.start,
        "end": lambda outage: (outage.end is None, outage.end),
        "length": lambda outage: outage.length(present),
    }
    return Order.of(request, keys, default)
