"""Frontier states for two-way links: which frontier nodes are joined so far.

A state is a string with one *slot* for each frontier node. Joined nodes hold the same label, that of whichever of them
leaves the frontier last. So equal partitions are equal strings, a merge is one `replace`, and a block closes when the
node that names it leaves. The node that will next use a slot moves in at once, joined to nothing.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from monitor.structure.diagram import DOWN, UP, Move
from monitor.structure.ordering import Order

_EMPTY = "\0"


class Departure(NamedTuple):
    slot: int
    node: int
    successor: int | None


class Partitions:
    """Follows the partition without ever reaching a verdict."""

    end = DOWN

    def __init__(self, order: Order, last: tuple[int, ...] = ()) -> None:
        """The nodes in `last` name their blocks even after they have left."""
        self.order = order
        self.cost = 1 + order.width / 32
        by_departure = [node for nodes in order.leaving for node in nodes if node not in last]
        self.label = {node: chr(rank) for rank, node in enumerate([*by_departure, *last], 1)}
        self.slot: dict[int, int] = {}
        self.first_nodes: list[int] = []
        successors: dict[int, int] = {}
        departed: list[int] = []
        for wire, leaving in zip(order.wires, order.leaving, strict=True):
            for node in (wire.source, wire.target):
                if node in self.slot:
                    continue
                if departed:
                    self.slot[node] = self.slot[departed[-1]]
                    successors[departed.pop()] = node
                else:
                    self.slot[node] = len(self.first_nodes)
                    self.first_nodes.append(node)
            departed += leaving
        self.departures = [
            [Departure(self.slot[node], node, successors.get(node)) for node in leaving] for leaving in order.leaving
        ]
        self.start: Hashable = "".join(self.label[node] for node in self.first_nodes)

    def move(self, place: int) -> Move:
        wire = self.order.wires[place]
        one, other = self.slot[wire.source], self.slot[wire.target]
        departures = [
            (slot, self.label[node], _EMPTY if successor is None else self.label[successor])
            for slot, node, successor in self.departures[place]
        ]
        completes, dooms = self._completes, self._dooms

        def leave(state: str) -> Hashable:
            for slot, own, successor in departures:
                label = state[slot]
                state = f"{state[:slot]}{successor}{state[slot + 1 :]}"
                if dooms(label, own, state):
                    return DOWN
            return state

        def move(state: str) -> tuple[Hashable, Hashable]:
            without = leave(state) if departures else state
            low, high = state[one], state[other]
            if low == high:
                return without, without
            if low > high:
                low, high = high, low
            if completes(low):
                return without, UP
            state = state.replace(low, high)
            return without, leave(state) if departures else state

        return move

    def _completes(self, lower_label: str) -> bool:
        """Is the answer yes, now that this block joins one with a higher label?"""
        return False

    def _dooms(self, label: str, own_label: str, rest: str) -> bool:
        """Is the answer no, now that a node of the block `label` has left?"""
        return False


class PairJoined(Partitions):
    def __init__(self, order: Order, source: int, target: int) -> None:
        super().__init__(order, last=(source, target))
        self._source = self.label[source]

    def _completes(self, lower_label: str) -> bool:
        return lower_label == self._source

    def _dooms(self, label: str, own_label: str, rest: str) -> bool:
        return label >= self._source and label not in rest


class AllJoined(Partitions):
    end = UP

    def _dooms(self, label: str, own_label: str, rest: str) -> bool:
        return label == own_label and ord(label) < len(self.label)
