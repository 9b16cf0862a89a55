"""The feed as collectors send it: a record a second for each stream, and at times late."""

import itertools
import threading
import time
from collections import defaultdict
from collections.abc import Iterator

from monitor.simulator.circuits import FRAME_INTERVAL, HOUR, Impairment, Record
from monitor.simulator.network import Network
from monitor.simulator.records import LOOK_BACK, records

# Drawing trouble costs as much for a second as for hours, so it is drawn this far ahead.
_PLAN = 6 * HOUR


class Feed:
    """Call `next_second` once for each second from `start` on."""

    def __init__(self, network: Network, start: int, *, opening: bool = True) -> None:
        self.second = start
        self._network = network
        self._opening = opening
        self._planned_until = start
        self._impairments: list[list[Impairment]] = []
        self._quiet: dict[str, list[Impairment]] = {}
        self._backlogs: dict[str, list[Record]] = defaultdict(list)
        # A clean second's records differ from the last clean second's only in their time.
        self._clean = [list(records(circuit, (), 0, 1, opening=False)) for circuit in network.circuits]

    def next_second(self) -> list[Record]:
        """What arrives as the second ends: its records, less those held back, after any backlog now released."""
        now = self.second
        if now >= self._planned_until:
            self._plan(now)
        quiet = {region for region, spells in self._quiet.items() if any(s.start <= now < s.end for s in spells)}
        sent = [record for region in sorted(set(self._backlogs) - quiet) for record in self._backlogs.pop(region)]
        opening, self._opening = self._opening, False
        ordinary = not opening and (now + 1) % FRAME_INTERVAL != 0
        for circuit, planned, clean in zip(self._network.circuits, self._impairments, self._clean, strict=True):
            outbox = self._backlogs[circuit.region] if circuit.region in quiet else sent
            present = planned and [each for each in planned if each.start <= now < each.end + LOOK_BACK]
            if ordinary and not present:
                for record in clean:
                    outbox.append({**record, "time": now})
            else:
                outbox += records(circuit, present, now, now + 1, opening=opening)
        self.second += 1
        return sent

    def drain(self) -> list[Record]:
        """Whatever the quiet collectors still hold."""
        held = list(itertools.chain.from_iterable(self._backlogs.values()))
        self._backlogs.clear()
        return held

    def _plan(self, now: int) -> None:
        network, until = self._network, now + _PLAN
        self._impairments = [network.impairments(circuit, now - LOOK_BACK, until) for circuit in network.circuits]
        regions = {circuit.region for circuit in network.circuits}
        self._quiet = {region: network.quiet_spells(region, now, until) for region in regions}
        self._planned_until = until


def live(
    network: Network, start: int, end: int | None, stop: threading.Event, *, opening: bool
) -> Iterator[list[Record]]:
    """Each second's arrivals, as soon as that second is over: at once for the past, in real time from then on."""
    feed = Feed(network, start, opening=opening)
    while (end is None or feed.second < end) and not stop.wait(max(0.0, feed.second + 1 - time.time())):
        yield feed.next_second()
    yield feed.drain()
