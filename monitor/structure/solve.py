"""A system's availability, its outage frequency, and what each element contributes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from monitor.structure.diagram import DOWN, Diagram, Frontier, build
from monitor.structure.distances import AllReached, PairReached
from monitor.structure.estimates import quick_bounds
from monitor.structure.ordering import order_links
from monitor.structure.partitions import AllJoined, PairJoined
from monitor.structure.system import System
from monitor.structure.work import DEFAULT_WORK_LIMIT, Budget


@dataclass(frozen=True)
class Solution:
    """Where it is exact, the two bounds are the availability."""

    system: System
    diagram: Diagram
    lower: float
    upper: float

    @property
    def exact(self) -> bool:
        return self.diagram.complete

    @property
    def unavailability(self) -> float | None:
        return self.diagram.verdicts[DOWN] if self.exact else None

    @cached_property
    def criticality(self) -> dict[int, float]:
        return self.diagram.criticality()

    def gain(self, element: int) -> float:
        """The availability won by making one element perfect."""
        return self.criticality.get(element, 0.0) * (1 - self.system.topology.up[element])

    @cached_property
    def frequency(self) -> float | None:
        """Outages per second: an element's outage is the system's when it finds the system depending on it."""
        if not self.exact:
            return None
        total = 0.0
        for number, criticality in self.criticality.items():
            element = self.system.topology.elements[number]
            if criticality and element.frequency is None and element.availability != 1:
                return None
            total += criticality * (element.frequency or 0.0)
        return total

    @property
    def mtbso(self) -> float | None:
        return self.lower / self.frequency if self.frequency else None

    @property
    def mttr(self) -> float | None:
        return self.diagram.verdicts[DOWN] / self.frequency if self.frequency else None

    def operational_availability(self, seconds: float) -> float | None:
        """A exp(-t / MTBSO): up now, and staying up for `seconds`."""
        if self.frequency is None:
            return None
        return self.lower * math.exp(-seconds / self.mtbso) if self.mtbso else self.lower


def solve(system: System, budget: Budget | None = None) -> Solution:
    budget = budget or Budget(DEFAULT_WORK_LIMIT)
    if not system.wires or system.witness(set(), Budget()) is None:
        return Solution(system, Diagram((), DOWN), 0.0, 0.0)
    allowance = budget.left
    diagram = build(_frontier(system, allowance / 10), system.topology.up, budget)
    down, up, _ = diagram.verdicts
    if diagram.complete:
        # The smaller of the two sums has the more correct digits.
        availability = 1 - down if down < up else up
        return Solution(system, diagram, availability, availability)
    lower, upper = quick_bounds(system, Budget(allowance / 10))
    upper = min(upper, 1 - down)
    return Solution(system, diagram, min(max(lower, up), upper), upper)


def _frontier(system: System, steps: float) -> Frontier:
    order = order_links(system.wires, steps)
    if system.pair is None:
        return AllReached(order) if system.directed else AllJoined(order)
    if system.directed or system.max_hops:
        return PairReached(order, system)
    return PairJoined(order, system.pair.source, system.pair.target)
