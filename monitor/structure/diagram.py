"""The engine: a frontier-based decision diagram of a structure function.

Elements are decided one at a time, working or failed. Two histories that leave the undecided part of the network
facing the same situation have the same future, so they merge into one *state*. A `Frontier` says what a state is for
one kind of question. Nodes and shared-risk groups are handled here, the same way for all of them: each is decided
before the first link that needs it, and if it failed, that is remembered until the last.

Past the work limit, the least likely states of each layer are sent to UNKNOWN. What is then known to be UP is a lower
bound, and all that is not known to be DOWN is an upper bound.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from monitor.structure.ordering import Order
from monitor.structure.work import Budget, OutOfWork

Floats: TypeAlias = NDArray[np.float64]
Places: TypeAlias = NDArray[np.int32]
# What follows a state if the link is out, and if it carries traffic. Each is a state, DOWN or UP.
Move: TypeAlias = Callable[[Any], tuple[Hashable, Hashable]]
# The failed nodes and groups that still matter, as bits, and the frontier's own state.
State: TypeAlias = tuple[int, Hashable]
# Is shown each link's layer: the frontier's states, and for each whether the link's nodes and groups work.
Observer: TypeAlias = Callable[[list[Any], list[bool]], Any]

# Every layer starts with the three verdicts.
DOWN, UP, UNKNOWN = 0, 1, 2
VERDICTS = 3

# However high the work limit is set, one layer stays within a few hundred megabytes.
_MAX_LAYER_STEPS = 1_000_000
_STEPS_PER_LAYER = 15


class Frontier(Protocol):
    order: Order
    start: Hashable
    # The verdict on whatever is left after the last link.
    end: int
    # Steps to expand one state.
    cost: float

    def move(self, place: int) -> Move:
        """The transition for the link at this place in the order."""


@dataclass(frozen=True)
class Level:
    """One element's decision: for each state, its place in the next layer if the element fails, and if it works."""

    element: int
    up: float
    if_failed: Places
    if_working: Places
    link_place: int | None
    observed: Any = None


@dataclass(frozen=True)
class Diagram:
    levels: Sequence[Level]
    # The verdict of a diagram with no levels.
    constant: int = UNKNOWN
    complete: bool = True

    @cached_property
    def masses(self) -> list[Floats]:
        """For each layer, the probability of each verdict so far and of each state."""
        mass = np.zeros(VERDICTS + bool(self.levels))
        mass[VERDICTS if self.levels else self.constant] = 1
        masses = [mass]
        for level in self.levels:
            masses.append(_spread(masses[-1], level))
        return masses

    @property
    def verdicts(self) -> tuple[float, float, float]:
        """The probabilities of DOWN, UP and UNKNOWN. Each is a sum of its own, so a tiny one keeps its digits."""
        down, up, unknown = np.minimum(self.masses[-1][:VERDICTS], 1).tolist()
        return down, up, unknown

    def criticality(self) -> dict[int, float]:
        """Birnbaum's measure: for each element, the probability that the system stands or falls with it."""
        verdicts = np.array([1.0, 0.0, 0.0])
        goes_down, found = verdicts, {}
        for level, mass in zip(self.levels[::-1], self.masses[-2::-1], strict=True):
            failed, working = goes_down[level.if_failed], goes_down[level.if_working]
            found[level.element] = max(0.0, float(mass[VERDICTS:] @ (failed - working)))
            goes_down = np.concatenate([verdicts, (1 - level.up) * failed + level.up * working])
        return found


def build(frontier: Frontier, up: Sequence[float], budget: Budget, observer: Observer | None = None) -> Diagram:
    """The exact diagram if it fits in two thirds of the budget, else the best that the rest can buy."""
    decisions = list(_decisions(frontier.order, up))
    reserve = budget.left / 3
    for prune in (False, True):
        share = Budget(reserve if prune else budget.left - reserve)
        before = share.left
        try:
            return _grow(frontier, decisions, up, share, observer, prune)
        except OutOfWork:
            continue
        finally:
            budget.left -= before - max(share.left, 0)
    return Diagram((), UNKNOWN, complete=False)


@dataclass(frozen=True)
class _Decision:
    element: int
    link_place: int | None
    # A node's or group's own bit; for a link, the bits that it needs clear.
    bits: int
    forgotten: int = 0


def _decisions(order: Order, up: Sequence[float]) -> Iterator[_Decision]:
    shared = [sorted(each for each in wire.needs if each != wire.element and up[each] < 1) for wire in order.wires]
    last_place = {element: place for place, elements in enumerate(shared) for element in elements}
    bit_of: dict[int, int] = {}
    taken = 0
    for place, (wire, elements) in enumerate(zip(order.wires, shared, strict=True)):
        for element in elements:
            if element not in bit_of:
                bit_of[element] = ~taken & (taken + 1)
                taken |= bit_of[element]
                yield _Decision(element, None, bit_of[element])
        forgotten = sum(bit_of[element] for element in elements if last_place[element] == place)
        taken &= ~forgotten
        yield _Decision(wire.element, place, sum(bit_of[element] for element in elements), forgotten)


def _grow(
    frontier: Frontier,
    decisions: list[_Decision],
    up: Sequence[float],
    budget: Budget,
    observer: Observer | None,
    prune: bool,
) -> Diagram:
    layer: list[State] = [(0, frontier.start)]
    mass = np.array([0.0, 0.0, 0.0, 1.0])
    levels = []
    complete = True
    for done, decision in enumerate(decisions, 1):
        steps = len(layer) * frontier.cost
        if steps > _MAX_LAYER_STEPS:
            raise OutOfWork
        budget.spend(steps + _STEPS_PER_LAYER)
        observed = None
        if decision.link_place is None:
            following, if_failed, if_working = _decide_shared(layer, decision.bits)
        else:
            following, if_failed, if_working = _decide_link(layer, decision, frontier.move(decision.link_place))
            if observer:
                observed = observer([inner for _, inner in layer], [not bits & decision.bits for bits, _ in layer])
        if done == len(decisions):
            for places in (if_failed, if_working):
                places[places >= VERDICTS] = frontier.end
        level = Level(decision.element, up[decision.element], if_failed, if_working, decision.link_place, observed)
        levels.append(level)
        layer = following
        if prune and done < len(decisions):
            mass = _spread(mass, level)
            affordable = min(budget.left / (len(decisions) - done) - _STEPS_PER_LAYER, _MAX_LAYER_STEPS)
            width = max(0, int(affordable / frontier.cost))
            if len(layer) > width:
                complete = False
                layer, mass = _keep_likeliest(layer, mass, level, width)
    return Diagram(levels, complete=complete)


def _decide_shared(layer: list[State], bit: int) -> tuple[list[State], Places, Places]:
    places = np.arange(VERDICTS, VERDICTS + len(layer), dtype=np.int32)
    return layer + [(bits | bit, inner) for bits, inner in layer], places + len(layer), places


def _decide_link(layer: list[State], decision: _Decision, move: Move) -> tuple[list[State], Places, Places]:
    places: dict[State, int] = {}
    successors: list[int] = []
    needed, kept = decision.bits, ~decision.forgotten
    for bits, inner in layer:
        without, carrying = move(inner)
        for after in (without, without if bits & needed else carrying):
            successors.append(
                after if type(after) is int else places.setdefault((bits & kept, after), len(places) + VERDICTS)
            )
    both = np.array(successors, dtype=np.int32)
    return list(places), both[0::2], both[1::2]


def _spread(mass: Floats, level: Level) -> Floats:
    """The masses of the next layer."""
    states = mass[VERDICTS:]
    following = np.bincount(
        np.concatenate([np.arange(VERDICTS), level.if_failed, level.if_working]),
        np.concatenate([mass[:VERDICTS], states * (1 - level.up), states * level.up]),
    )
    return following.astype(np.float64, copy=False)


def _keep_likeliest(layer: list[State], mass: Floats, level: Level, width: int) -> tuple[list[State], Floats]:
    """Cuts the layer that `level` leads to down to `width`, and points the level's dropped states at UNKNOWN."""
    kept = np.argsort(-mass[VERDICTS:], kind="stable")[:width]
    renumbered = np.full(len(mass), UNKNOWN, dtype=np.int32)
    renumbered[:VERDICTS] = DOWN, UP, UNKNOWN
    renumbered[kept + VERDICTS] = np.arange(VERDICTS, VERDICTS + width)
    for places in (level.if_failed, level.if_working):
        places[:] = renumbered[places]
    return [layer[place] for place in kept.tolist()], np.concatenate([mass[:VERDICTS], mass[kept + VERDICTS]])
