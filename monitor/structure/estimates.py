"""Quick bounds that need no diagram, and hold for a network of any size."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from monitor.structure.system import System, Wire, product, search
from monitor.structure.work import Budget, OutOfWork


@dataclass(frozen=True)
class Route:
    nodes: list[int]
    links: list[int]
    availability: float


def disjoint_routes(system: System, budget: Budget) -> tuple[list[Route], float]:
    """Shortest routes with nothing in common that can fail, and the lower bound 1 - prod(1 - route)."""
    assert system.pair
    topology = system.topology
    ends = _always_needed(system)
    routes = []
    taken: set[int] = set()
    with suppress(OutOfWork):
        while steps := system.route(taken, budget):
            links = [wire.element for _, wire in steps]
            needs = {element for _, wire in steps for element in wire.needs} - ends
            routes.append(Route([system.pair.source, *(node for node, _ in steps)], links, product(topology, needs)))
            taken.update(links, (element for element in needs if topology.up[element] < 1))
    return routes, product(topology, ends) * (1 - math.prod(1 - route.availability for route in routes))


def quick_bounds(system: System, budget: Budget) -> tuple[float, float]:
    """For a system that works when all its elements do."""
    topology = system.topology
    always = _always_needed(system)
    if system.pair:
        lower, cuts = disjoint_routes(system, budget)[1], _layer_cuts(system)
    else:
        lower, cuts = product(topology, always | (system.witness(set(), Budget()) or set())), _star_cuts(system)
    # The cuts share no link, so they hold or fail independently.
    holding = math.prod(1 - math.prod(1 - topology.up[wire.element] for wire in cut) for cut in cuts)
    return lower, product(topology, always) * holding


def _always_needed(system: System) -> set[int]:
    pair = system.pair
    nodes = system.nodes if pair is None else [pair.source, pair.target] if pair.count_ends else []
    return {element for node in nodes for element in system.topology.needs[node]}


def _layer_cuts(system: System) -> Iterable[list[Wire]]:
    """Every route crosses from the nodes n hops from the source to those n + 1 hops from it."""
    assert system.pair
    reached = search(system.onward, system.pair.source)
    layers: dict[int, list[Wire]] = defaultdict(list)
    for node, (hops, _, _) in reached.items():
        if hops < reached[system.pair.target].hops:
            layers[hops] += [wire for other, wire in system.onward[node] if reached[other].hops > hops]
    return layers.values()


def _star_cuts(system: System) -> Iterable[list[Wire]]:
    """The links out of each of a set of nodes that are not neighbours, the least connected first."""
    used: set[int] = set()
    for node in sorted(system.nodes, key=lambda node: len(system.onward[node])):
        star = [wire for _, wire in system.onward[node]]
        if used.isdisjoint(wire.element for wire in star):
            used.update(wire.element for wire in star)
            yield star
