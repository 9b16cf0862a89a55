"""The availability of every pair of nodes."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np
from numpy.typing import NDArray

from monitor.structure.diagram import UNKNOWN, VERDICTS, Diagram, Floats, Level, Places, build
from monitor.structure.ordering import order_links
from monitor.structure.partitions import Partitions
from monitor.structure.solve import solve
from monitor.structure.system import Pair, System
from monitor.structure.topology import Topology
from monitor.structure.work import Budget, OutOfWork

MAX_MATRIX_NODES = 300
_CELLS_PER_STEP = 40
_STEPS_TO_PREPARE_A_LINK = 6


@dataclass(frozen=True)
class Matrix:
    """Rows are sources and columns are targets. The diagonal is NaN. Where it is exact, the bounds are equal."""

    lower: Floats
    upper: Floats
    exact: bool


def pair_matrix(topology: Topology, max_transit: int | None, count_ends: bool, budget: Budget) -> Matrix:
    """Raises OutOfWork where not even bounds for every pair fit the budget."""
    size = len(topology.nodes)
    if size > MAX_MATRIX_NODES:
        raise OutOfWork
    # Leaving the ends out is a division, unless they share a group or can never work.
    ends_divide = all(topology.up[node] > 0 and len(topology.needs[node]) == 1 for node in topology.nodes)
    unlimited = max_transit is None or max_transit >= size - 2
    if unlimited and not topology.directed and (count_ends or ends_divide):
        matrix = _all_at_once(topology, count_ends, budget)
    else:
        matrix = _one_by_one(topology, max_transit, count_ends, budget)
    for bound in (matrix.lower, matrix.upper):
        np.fill_diagonal(bound, np.nan)
    return matrix


def mean(values: Floats) -> float:
    return float(np.nanmean(values))


def weighted_mean(values: Floats, topology: Topology) -> float | None:
    total = sum(topology.demands.values())
    return sum(float(values[pair]) * weight for pair, weight in topology.demands.items()) / total if total else None


def node_to_network(values: Floats) -> list[float]:
    """1 - prod(1 - pair) over the other nodes. It treats pairs as independent, so it is optimistic."""
    return (1 - np.nanprod(1 - values, axis=1)).tolist()


def _one_by_one(topology: Topology, max_transit: int | None, count_ends: bool, budget: Budget) -> Matrix:
    pairs = list((permutations if topology.directed else combinations)(topology.nodes, 2))
    budget.spend(len(pairs) * len(topology.links) * _STEPS_TO_PREPARE_A_LINK)
    lower, upper = np.zeros((2, len(topology.nodes), len(topology.nodes)))
    exact = True
    for done, (source, target) in enumerate(pairs):
        # Most pairs need less than their share, so a hard one may take several.
        allowed = budget.left / max(1, (len(pairs) - done) / 4)
        share = Budget(allowed)
        solution = solve(System(topology, Pair(source, target, max_transit, count_ends)), share)
        budget.left -= allowed - share.left
        exact &= solution.exact
        for cell in [(source, target)] if topology.directed else [(source, target), (target, source)]:
            lower[cell], upper[cell] = solution.lower, solution.upper
    return Matrix(lower, upper, exact)


def _all_at_once(topology: Topology, count_ends: bool, budget: Budget) -> Matrix:
    """One diagram of the partitions, with no ends in it, answers for every pair."""
    size = len(topology.nodes)
    system = System(topology)
    if not system.wires:
        return Matrix(np.zeros((size, size)), np.zeros((size, size)), exact=True)
    frontier = Partitions(order_links(system.wires, budget.left / 10))
    frontier.cost += frontier.order.width * (size + frontier.order.width) / _CELLS_PER_STEP
    diagram = build(frontier, topology.up, budget, _pack)
    if not diagram.levels:
        raise OutOfWork
    joined = _sweep(diagram, frontier, size)
    node_up = np.ones(size) if count_ends else np.array(topology.up[:size])
    ends = np.outer(node_up, node_up)
    unknown = diagram.verdicts[UNKNOWN]
    return Matrix(np.minimum(joined / ends, 1), np.minimum((joined + unknown) / ends, 1), diagram.complete)


def _pack(states: list[str], usable: list[bool]) -> tuple[NDArray[np.uint16], NDArray[np.bool_]]:
    return np.frombuffer("".join(states).encode("utf-16-le"), "<u2"), np.array(usable, dtype=bool)


def _sweep(diagram: Diagram, frontier: Partitions, size: int) -> Floats:
    """Walks the diagram backwards, with two tables for each state of the layer at hand.

    `mutual[state, a, b]` is the probability that the nodes in slots a and b end up joined, and `later[state, a, n]`
    that the node in slot a ends up joined to a node n that has yet to take its slot. The extra slot stands for a closed
    block.
    """
    width = len(frontier.first_nodes)
    mutual, later = np.zeros((VERDICTS, width + 1, width + 1)), np.zeros((VERDICTS, width + 1, size))
    joined = np.zeros((size, size))

    def arrive(nodes: list[int], mass: Floats) -> None:
        for node in nodes:
            later[:, :, node] = mutual[:, :, frontier.slot[node]]
        for node in nodes:
            joined[node] = mass @ later[:, frontier.slot[node], :]

    for level, following_mass in zip(diagram.levels[::-1], diagram.masses[:0:-1], strict=True):
        if level.link_place is None:
            mutual, later = _averaged(mutual, level), _averaged(later, level)
        else:
            departures = frontier.departures[level.link_place]
            arrive([each.successor for each in departures if each.successor is not None], following_mass)
            mutual, later = _before_link(level, frontier, mutual, later)
    arrive(frontier.first_nodes, diagram.masses[0])
    return np.maximum(joined, joined.T)


def _averaged(table: Floats, level: Level) -> Floats:
    return np.concatenate(
        [table[:VERDICTS], (1 - level.up) * table[level.if_failed] + level.up * table[level.if_working]]
    )


def _before_link(level: Level, frontier: Partitions, mutual: Floats, later: Floats) -> tuple[Floats, Floats]:
    assert level.link_place is not None
    width = len(frontier.first_nodes)
    wire = frontier.order.wires[level.link_place]
    labels, usable = level.observed
    labels = labels.reshape(-1, width)
    ends = np.sort(labels[:, [frontier.slot[wire.source], frontier.slot[wire.target]]], axis=1)
    merged = np.where(usable[:, None] & (labels == ends[:, :1]), ends[:, 1:], labels)

    # A block lives on in the slot of the node that names it, unless that node leaves now.
    carried_to = np.full(len(frontier.label) + 1, width)
    for node, label in frontier.label.items():
        if node not in frontier.order.leaving[level.link_place]:
            carried_to[ord(label)] = frontier.slot[node]

    count = VERDICTS + len(labels)
    new_mutual, new_later = np.zeros((count, *mutual.shape[1:])), np.zeros((count, *later.shape[1:]))
    branches: list[tuple[float, Places, NDArray[np.uint16]]] = [
        (1 - level.up, level.if_failed, labels),
        (level.up, level.if_working, merged),
    ]
    for chance, successors, blocks in branches:
        slots = carried_to[blocks]
        already = blocks[:, :, None] == blocks[:, None, :]
        eventually = mutual[successors[:, None, None], slots[:, :, None], slots[:, None, :]]
        new_mutual[VERDICTS:, :width, :width] += chance * np.where(already, 1.0, eventually)
        new_later[VERDICTS:, :width] += chance * later[successors[:, None], slots]
    return new_mutual, new_later
