"""A past range, in as few records as say the same as one a second."""

from collections.abc import Iterator

from monitor.simulator.circuits import Record
from monitor.simulator.network import Network
from monitor.simulator.records import LOOK_BACK, records
from monitor.simulator.trouble import EPOCH

# Longer slices redraw fewer epochs; shorter ones keep the output closer to time order.
_SLICE = 3 * EPOCH


def history(network: Network, start: int, end: int, *, opening: bool = True) -> Iterator[Record]:
    """The records of [start, end), twelve weeks at a time and circuit by circuit within those.

    A range that carries on from another is no `opening`: it does not say again what each status and alarm is.
    """
    for begin in range(start, end, _SLICE):
        stop = min(begin + _SLICE, end)
        for circuit in network.circuits:
            impairments = network.impairments(circuit, begin - LOOK_BACK, stop)
            yield from records(circuit, impairments, begin, stop, opening=opening and begin == start)
