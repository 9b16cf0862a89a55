"""Single points of failure and two-element cuts.

These come from searching the graph and not from the diagram, so they are found in networks too large for an exact
availability. An element can only be fatal if every working configuration uses it, so each one found clears suspects.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

from monitor.structure.system import System
from monitor.structure.work import Budget, OutOfWork


@dataclass(frozen=True)
class Cut:
    elements: tuple[int, ...]
    # The share of time that all of them are down.
    probability: float
    # For the whole network: the working nodes that lose the largest part of it.
    cut_off: list[int]


@dataclass
class WeakPoints:
    """Likeliest first."""

    singles: list[Cut]
    doubles: list[Cut]
    singles_complete: bool = False
    doubles_complete: bool = False


def weak_points(system: System, budget: Budget) -> WeakPoints:
    """A node that is taken as perfect is still a single point of failure, but it is left out of the doubles."""
    found = WeakPoints([], [])
    if system.witness(set(), Budget()) is None:
        return WeakPoints([], [], singles_complete=True, doubles_complete=True)
    topology, rng = system.topology, random.Random(0)
    suspects = system.elements
    try:
        for element in _fatal(system, set(), suspects, budget, rng):
            found.singles.append(_cut(system, (element,), budget))
        found.singles_complete = True
        suspects -= {cut.elements[0] for cut in found.singles}
        suspects = {element for element in suspects if topology.elements[element].origin != "assumed"}
        for first in sorted(suspects, key=lambda element: (topology.up[element], element)):
            suspects.remove(first)
            for second in _fatal(system, {first}, suspects, budget, rng):
                found.doubles.append(_cut(system, tuple(sorted((first, second))), budget))
        found.doubles_complete = True
    except OutOfWork:
        pass
    for cuts in (found.singles, found.doubles):
        cuts.sort(key=lambda cut: (-cut.probability, -len(cut.cut_off), cut.elements))
    return found


def _fatal(system: System, failed: set[int], suspects: set[int], budget: Budget, rng: random.Random) -> Iterator[int]:
    """The suspects whose failure, on top of `failed`, takes the system down."""
    elements, up = system.topology.elements, system.topology.up
    remaining = suspects & (system.witness(failed, budget) or set())
    for element in sorted(remaining, key=lambda element: (elements[element].kind != "link", up[element], element)):
        if element in remaining:
            witness = system.witness(failed | {element}, budget, near=rng.getrandbits(30))
            if witness is None:
                yield element
            # A whole network that works without a node says nothing of what that node needs.
            elif system.pair or elements[element].kind == "link":
                remaining &= witness


def _cut(system: System, elements: tuple[int, ...], budget: Budget) -> Cut:
    islands = [] if system.pair else system.islands(set(elements), budget)
    probability = math.prod(1 - system.topology.up[element] for element in elements)
    return Cut(elements, probability, sorted(node for island in islands[1:] for node in island))
