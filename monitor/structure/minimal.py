"""Minimal paths and minimal cuts, read off an exact diagram."""

from __future__ import annotations

import math
from dataclasses import dataclass

from monitor.structure.diagram import DOWN, UP, VERDICTS, Diagram
from monitor.structure.system import product
from monitor.structure.topology import Topology
from monitor.structure.work import Budget, OutOfWork

MAX_SETS = 100_000
_SETS_PER_STEP = 8


@dataclass(frozen=True)
class MinimalSets:
    """Smallest first. Where there are too many, these are all that have at most `up_to` elements."""

    sets: list[tuple[int, ...]]
    up_to: int | None = None


def minimal_paths(diagram: Diagram, work_limit: float) -> MinimalSets:
    return _as_many_as_fit(diagram, UP, work_limit)


def minimal_cuts(diagram: Diagram, work_limit: float) -> MinimalSets:
    return _as_many_as_fit(diagram, DOWN, work_limit)


def path_bound(paths: MinimalSets, topology: Topology) -> float | None:
    """1 - prod(1 - path) is at or above the availability, but only over all the paths."""
    return 1 - math.prod(1 - product(topology, path) for path in paths.sets) if paths.up_to is None else None


def cut_bound(cuts: MinimalSets, topology: Topology) -> float | None:
    """prod(1 - cut failure) is at or below the availability, but only over all the cuts."""
    failures = (math.prod(1 - topology.up[element] for element in cut) for cut in cuts.sets)
    return math.prod(1 - failure for failure in failures) if cuts.up_to is None else None


def _as_many_as_fit(diagram: Diagram, verdict: int, work_limit: float) -> MinimalSets:
    if not diagram.complete:
        raise ValueError("minimal sets need an exact diagram")
    try:
        return MinimalSets(_minimal(diagram, verdict, len(diagram.levels), Budget(work_limit / 2)))
    except OutOfWork:
        found, budget = MinimalSets([], 0), Budget(work_limit)
    try:
        for size in range(1, len(diagram.levels) + 1):
            found = MinimalSets(_minimal(diagram, verdict, size, budget), size)
    except OutOfWork:
        pass
    return found


def _minimal(diagram: Diagram, verdict: int, most: int, budget: Budget) -> list[tuple[int, ...]]:
    """The least sets of elements that force `verdict`, as bits by level, from the last layer to the first.

    More working elements never hurt. So a state's sets are those that do without its element, and, with the element
    added, those that follow from choosing it and are not among the former.
    """
    verdicts = [frozenset({0} if each == verdict else ()) for each in range(VERDICTS)]
    following = verdicts
    for depth, level in enumerate(reversed(diagram.levels)):
        bit, weight = 1 << depth, (1 + depth / 500) / _SETS_PER_STEP
        branches = (level.if_working, level.if_failed) if verdict == UP else (level.if_failed, level.if_working)
        budget.spend(len(level.if_failed) / 2)
        layer = list(verdicts)
        for chosen, passed_over in zip(*(branch.tolist() for branch in branches), strict=True):
            sets = following[passed_over]
            if chosen != passed_over and following[chosen]:
                budget.spend((len(sets) + len(following[chosen])) * weight)
                if added := [each | bit for each in following[chosen] - sets if each.bit_count() < most]:
                    sets = sets.union(added)
            layer.append(sets)
        following = layer
    at_root = following[VERDICTS if diagram.levels else diagram.constant]
    if len(at_root) > MAX_SETS:
        raise OutOfWork
    budget.spend(sum(bits.bit_count() for bits in at_root) / _SETS_PER_STEP)
    elements = [level.element for level in reversed(diagram.levels)]
    return sorted((_members(bits, elements) for bits in at_root), key=lambda members: (len(members), members))


def _members(bits: int, elements: list[int]) -> tuple[int, ...]:
    members = []
    while bits:
        members.append(elements[bits.bit_length() - 1])
        bits ^= 1 << (bits.bit_length() - 1)
    return tuple(sorted(members))
