"""The metrics of several processes as those of one."""

from collections.abc import Callable, Iterable, Iterator
from operator import add

from prometheus_client.core import Metric
from prometheus_client.samples import Sample


def merged(families: Iterable[Metric]) -> Iterator[Metric]:
    """Each family and series once. Counters add up. A gauge is the worst: least if named `_up`, and else greatest."""
    found: dict[str, tuple[Metric, dict[object, Sample]]] = {}
    for family in families:
        combine = _rule(family)
        _, samples = found.setdefault(family.name, (family, {}))
        for sample in family.samples:
            series = sample.name, frozenset(sample.labels.items())
            earlier = samples.get(series)
            samples[series] = sample._replace(value=combine(earlier.value, sample.value)) if earlier else sample
    for first, samples in found.values():
        whole = Metric(first.name, first.documentation, first.type)
        whole.samples = list(samples.values())
        yield whole


def counters_of(families: Iterable[Metric]) -> list[Metric]:
    """Those that stay true after their process has ended."""
    return [family for family in families if _rule(family) is add]


def _rule(family: Metric) -> Callable[[float, float], float]:
    if family.type in ("counter", "histogram"):
        return add
    return min if family.name.endswith("_up") else max
