"""The order in which a diagram decides the links.

The *frontier* is the nodes that have both decided and undecided links. A diagram's size is exponential in the
frontier's width and only linear in everything else, so a good order is worth searching for.
"""

from __future__ import annotations

import heapq
import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from monitor.structure.system import Wire

# About how many times larger a layer becomes with one more node on the frontier.
_GROWTH = 3.0
_STEPS_PER_LINK_TRIED = 6


@dataclass(frozen=True)
class Order:
    wires: list[Wire]
    # For each link, the nodes whose last link it is.
    leaving: list[list[int]]
    width: int
    log_size: float


def order_links(wires: Sequence[Wire], steps: float) -> Order:
    """The best of several greedy orders. The search stops after `steps`, or once it costs more than it could save."""
    between: dict[int, dict[int, list[Wire]]] = defaultdict(dict)
    for wire in wires:
        parallel = between[wire.source].setdefault(wire.target, [])
        between[wire.target][wire.source] = parallel
        parallel.append(wire)
    rng = random.Random(0)
    nodes = sorted(between, key=lambda node: len(between[node]))
    best = _measured(list(_greedy(between, nodes, deep=False)))
    spent = 0
    for attempt in range(300):
        spent += _STEPS_PER_LINK_TRIED * len(wires)
        if attempt and (spent > steps or math.log(spent + 1) > best.log_size - 3):
            break
        rng.shuffle(nodes)
        # Depth first suits trees and rings of rings; breadth first suits meshes.
        best = min(best, _measured(list(_greedy(between, nodes, deep=attempt % 4 == 0))), key=lambda o: o.log_size)
    return best


def _greedy(between: dict[int, dict[int, list[Wire]]], starts: list[int], deep: bool) -> Iterator[Wire]:
    """Always places the node that widens the frontier least, then yields its links to the nodes placed before it."""
    rank = {node: place for place, node in enumerate(starts)}
    unplaced = {node: set(others) for node, others in between.items()}
    closes: Counter[int] = Counter()
    met: dict[int, int] = {}
    placed: set[int] = set()
    for start in starts:
        heap = [(0, 0, 0, 0, start)]
        while heap:
            node = heapq.heappop(heap)[-1]
            if node in placed:
                continue
            placed.add(node)
            earlier = [other for other in between[node] if other in placed]
            for other in between[node]:
                unplaced[other].discard(node)
            for other in sorted(earlier, key=lambda other: len(unplaced[other])):
                yield from between[node][other]
            last_ones = [next(iter(unplaced[other])) for other in (node, *earlier) if len(unplaced[other]) == 1]
            closes.update(last_ones)
            for other in (*unplaced[node], *last_ones):
                age = -len(placed) if deep else met.setdefault(other, len(placed))
                widens = bool(unplaced[other]) - closes[other]
                heapq.heappush(heap, (widens, len(unplaced[other]) - len(between[other]), age, rank[other], other))


def _measured(wires: list[Wire]) -> Order:
    undecided = Counter(end for wire in wires for end in (wire.source, wire.target))
    frontier: set[int] = set()
    leaving, widths = [], [0]
    for wire in wires:
        ends = (wire.source, wire.target)
        frontier.update(ends)
        widths.append(len(frontier))
        undecided.subtract(ends)
        leaving.append([end for end in ends if not undecided[end]])
        frontier.difference_update(leaving[-1])
    widest = max(widths)
    log_size = widest * math.log(_GROWTH) + math.log(sum(_GROWTH ** (width - widest) for width in widths))
    return Order(wires, leaving, widest, log_size)
