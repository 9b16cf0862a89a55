"""One question about a topology, as a structure function: what does it need, and does it work without some of that?"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from monitor.structure.topology import Topology
from monitor.structure.work import Budget

_LINKS_SEARCHED_PER_STEP = 4


@dataclass(frozen=True)
class Pair:
    source: int
    target: int
    max_transit: int | None = None
    count_ends: bool = False


class Wire(NamedTuple):
    """A link with all that it needs to carry traffic: itself, its end nodes, and their groups."""

    element: int
    source: int
    target: int
    one_way: bool
    needs: frozenset[int]


class Reached(NamedTuple):
    hops: int
    previous: int
    wire: Wire | None


Exits = Mapping[int, list[tuple[int, Wire]]]


class System:
    """Does a route join the `pair`? Or, without one: can every node that is not lost reach every other?"""

    def __init__(self, topology: Topology, pair: Pair | None = None) -> None:
        self.topology = topology
        self.pair = pair
        self.nodes = [node for node in topology.nodes if topology.needs[node].isdisjoint(topology.lost)]
        self.max_hops: int | None = None
        self._use(self._standing_wires())
        if pair:
            self._keep_routes(pair)

    def _standing_wires(self) -> list[Wire]:
        topology, pair = self.topology, self.pair
        standing = set(self.nodes)
        trusted = (pair.source, pair.target) if pair and not pair.count_ends else ()
        wires = []
        for link in topology.links:
            ends = {link.source, link.target}
            needs = topology.needs[link.element].union(*(topology.needs[end] for end in ends if end not in trusted))
            if len(ends) == 2 and ends <= standing and needs.isdisjoint(topology.lost):
                wires.append(Wire(link.element, link.source, link.target, link.one_way, needs))
        # A search then takes the better of two parallel links.
        return sorted(wires, key=lambda wire: -topology.up[wire.element])

    def _use(self, wires: list[Wire]) -> None:
        self.wires = wires
        self.directed = any(wire.one_way for wire in wires)
        self.onward: dict[int, list[tuple[int, Wire]]] = defaultdict(list)
        self.backward = defaultdict(list) if self.directed else self.onward
        for wire in wires:
            self.onward[wire.source].append((wire.target, wire))
            self.backward[wire.target].append((wire.source, wire))
            if self.directed and not wire.one_way:
                self.onward[wire.target].append((wire.source, wire))
                self.backward[wire.source].append((wire.target, wire))

    def _keep_routes(self, pair: Pair) -> None:
        """Drops the links that lie on no route, which is most of them in an access network or under a transit limit."""
        out, back = search(self.onward, pair.source), search(self.backward, pair.target)
        most = float("inf") if pair.max_transit is None else pair.max_transit + 1

        def leads_there(tail: int, head: int) -> bool:
            return tail in out and head in back and out[tail].hops + 1 + back[head].hops <= most

        wires = [
            wire
            for wire in self.wires
            if leads_there(wire.source, wire.target) or (not wire.one_way and leads_there(wire.target, wire.source))
        ]
        ends = (pair.source, pair.target)
        closed = nx.Graph([ends, *((wire.source, wire.target) for wire in wires)])
        block = next(block for block in nx.biconnected_components(closed) if block.issuperset(ends))
        self._use([wire for wire in wires if wire.source in block and wire.target in block])
        if most < len(block) - 1:
            self.max_hops = int(most)

    @property
    def elements(self) -> set[int]:
        return {element for wire in self.wires for element in wire.needs}

    def route(self, failed: AbstractSet[int], budget: Budget) -> list[tuple[int, Wire]] | None:
        """A shortest working route of the pair, as each link with the node that it leads to."""
        assert self.pair
        self._charge(budget)
        reached = search(self.onward, self.pair.source, failed, goal=self.pair.target)
        node = self.pair.target
        if node not in reached or reached[node].hops > (self.max_hops or len(reached)):
            return None
        route = []
        while wire := reached[node].wire:
            route.append((node, wire))
            node = reached[node].previous
        return route[::-1]

    def witness(self, failed: AbstractSet[int], budget: Budget, near: int = 0) -> set[int] | None:
        """Elements that are enough to keep the system working, or None if it is down.

        For the whole network, working means that the nodes which have not failed are joined.
        Different values of `near` give different witnesses.
        """
        if self.pair:
            route = self.route(failed, budget)
            return None if route is None else {element for _, wire in route for element in wire.needs}
        needs = self.topology.needs
        alive = self._alive(failed)
        enough: set[int] = set()
        for exits in self._directions() if alive else ():
            self._charge(budget, searches=2)
            reached = search(exits, alive[near % len(alive)], failed)
            if len(reached) < len(alive):
                return None
            for _, previous, wire in reached.values():
                if wire:
                    enough |= needs[wire.element]
                    enough |= needs[previous]
        return enough

    def islands(self, failed: AbstractSet[int], budget: Budget) -> list[list[int]]:
        """The sets of nodes that can still reach each other, largest first."""
        islands = []
        placed: set[int] = set()
        for root in self._alive(failed):
            if root not in placed:
                ways = [search(exits, root, failed) for exits in self._directions()]
                budget.spend(sum(map(len, ways)))
                islands.append(sorted(ways[0].keys() & ways[-1].keys()))
                placed.update(islands[-1])
        return sorted(islands, key=len, reverse=True)

    def _alive(self, failed: AbstractSet[int]) -> list[int]:
        needs = self.topology.needs
        return [node for node in self.nodes if failed.isdisjoint(needs[node])]

    def _directions(self) -> Collection[Exits]:
        return (self.onward, self.backward) if self.directed else (self.onward,)

    def _charge(self, budget: Budget, searches: int = 1) -> None:
        budget.spend(1 + searches * len(self.wires) / _LINKS_SEARCHED_PER_STEP)


def search(exits: Exits, root: int, failed: AbstractSet[int] = frozenset(), goal: int = -1) -> dict[int, Reached]:
    """Breadth first, over the links that need nothing in `failed`."""
    reached = {root: Reached(0, root, None)}
    queue = [root]
    for node in queue:
        hops = reached[node].hops + 1
        for other, wire in exits.get(node, ()):
            if other not in reached and failed.isdisjoint(wire.needs):
                reached[other] = Reached(hops, node, wire)
                if other == goal:
                    return reached
                queue.append(other)
    return reached


def product(topology: Topology, elements: Iterable[int]) -> float:
    """The probability that all of these work."""
    result = 1.0
    for element in elements:
        result *= topology.up[element]
    return result
