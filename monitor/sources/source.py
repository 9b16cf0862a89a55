"""What a running monitor needs of a source, and what it offers one. `table.py` lists the sources."""

import threading
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Protocol

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from monitor.config.model import Config
from monitor.intake.delivery import Receiver
from monitor.intake.messages import Messages
from monitor.ledger.batch import Counts, Reject
from monitor.ledger.hearing import Hearing
from monitor.sources.arrivals import ArrivalClock


class Source(Protocol):
    """Its constructor raises AvailmonError for what can never work, such as a port in use. It stores nothing."""

    @property
    def name(self) -> str: ...

    def run(self, stop: threading.Event) -> None:
        """On a thread of its own, until `stop` is set. It rides out any trouble that may pass."""

    def fits(self, config: Config) -> bool:
        """Whether it could follow a reloaded configuration. If not, a new source replaces it."""

    def follow(self, config: Config) -> None:
        """Takes a configuration that every source has accepted: before it runs, and at each reload."""

    def problems(self) -> list[str]:
        """What keeps it from its job now, in words, for /readyz and the wall. It must not wait for anything."""

    def metrics(self) -> Iterable[Metric]:
        """Its health, for /metrics. It must not wait for anything."""


class Inlet(Protocol):
    """One source's own reader, so that its parsing holds up no other source."""

    def submit(self, work: Callable[[Receiver, Messages], None]) -> tuple[Counts, list[Reject]]:
        """Returns what `work` added. It is committed within a second, or by the next `Outlet.commit`."""


class Witness(Protocol):
    """A listener, as its inlet knows it. `listening.py` has the one."""

    clock: ArrivalClock

    def hearing(self, with_records: bool) -> Hearing | None:
        """Asked at each commit. The answer is stored with the records."""


class Memory(Protocol):
    """JSON values that outlast a restart, such as a cursor. A key begins with the source's name."""

    def get(self, key: str, default: Any = None) -> Any: ...
    def put(self, key: str, value: Any) -> None: ...


class Outlet(Protocol):
    """Where records go: the ledger, or Kafka from a remote site."""

    @property
    def problem(self) -> str | None:
        """While it is set, nothing can be stored, and a source must bound what it takes in."""

    @property
    def memory(self) -> Memory: ...

    def inlet(self, source: str, witness: Witness | None = None) -> Inlet: ...

    def commit(self, caught_up: Mapping[str, int] | None = None) -> None:
        """Makes what this thread submitted durable, and moves these watermarks. Raises StoreError."""

    def expect(self, source: str, watermarks: Collection[str], first: int) -> None:
        """The horizon waits for these watermarks, and for no other of this source. New ones start at `first`."""

    def last_caught_up(self) -> int:
        """The latest watermark of any source, or 0."""


def owns(source: str, watermark: str) -> bool:
    """A source's watermarks are named `source` or `source/...`."""
    return watermark.partition("/")[0] == source


def send(inlet: Inlet, records: Sequence[dict[str, Any]], origin: str) -> None:
    """Records that a collector made. They are checked and judged like anyone else's."""

    def offer(intake: Receiver, _: Messages) -> None:
        for record in records:
            intake.offer(record, origin)

    if records:
        inlet.submit(offer)


def gauges(name: str, text: str, labels: Sequence[str], values: Mapping[Any, float]) -> Metric:
    """`values` are by label value, or by a tuple of them where there are several labels."""
    return _filled(GaugeMetricFamily(name, text, labels=labels), values)


def counters(name: str, text: str, labels: Sequence[str], values: Mapping[Any, float]) -> Metric:
    return _filled(CounterMetricFamily(name, text, labels=labels), values)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, values: Mapping[Any, float]) -> Metric:
    # A copy, since the source's thread may be adding to them.
    for key, value in dict(values).items():
        family.add_metric([str(each) for each in (key if isinstance(key, tuple) else (key,))], value)
    return family
