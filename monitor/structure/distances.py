"""Frontier states for one-way links and transit limits: who reaches whom so far, and in how many hops.

A state is a set of (from, to, hops) among the frontier nodes and the pair's ends. Without a transit limit every link
counts as 0 hops, which leaves plain reachability.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import TypeAlias

from monitor.structure.diagram import DOWN, UP, Move
from monitor.structure.ordering import Order
from monitor.structure.system import System, search

Hops: TypeAlias = dict[tuple[int, int], int]


class _Distances:
    start: Hashable = frozenset()
    hop = 0

    def __init__(self, order: Order) -> None:
        self.order = order
        self.cost = 2 + order.width**2 / 8

    def move(self, place: int) -> Move:
        wire = self.order.wires[place]
        ways = [(wire.source, wire.target), (wire.target, wire.source)][: 1 if wire.one_way else 2]

        def move(state: frozenset[tuple[tuple[int, int], int]]) -> tuple[Hashable, Hashable]:
            known = dict(state)
            without = self._settle(known, place) if self.order.leaving[place] else state
            for tail, head in ways:
                self._extend(known, tail, head)
            return without, self._settle(known, place)

        return move

    def _extend(self, known: Hops, tail: int, head: int) -> None:
        before = [(tail, 0), *((start, hops) for (start, end), hops in known.items() if end == tail)]
        after = [(head, 0), *((end, hops) for (start, end), hops in known.items() if start == head)]
        for start, first in before:
            for end, second in after:
                hops = first + self.hop + second
                if start != end and hops < known.get((start, end), hops + 1):
                    known[start, end] = hops

    def _settle(self, known: Hops, place: int) -> Hashable:
        """The state or verdict once the link at `place` is decided."""
        raise NotImplementedError


class PairReached(_Distances):
    end = DOWN

    def __init__(self, order: Order, system: System) -> None:
        super().__init__(order)
        assert system.pair
        self._source, self._target = system.pair.source, system.pair.target
        self._most = system.max_hops or 0
        self.hop = 1 if system.max_hops else 0
        self._left_at = {node: place for place, nodes in enumerate(order.leaving) for node in nodes}
        # The fewest hops that any route could take, with everything working.
        self._from_source, self._to_target = (
            dict.fromkeys(self._left_at, self._most + 1)
            | {node: reached.hops * self.hop for node, reached in search(exits, root).items()}
            for exits, root in ((system.onward, self._source), (system.backward, self._target))
        )

    def _settle(self, known: Hops, place: int) -> Hashable:
        source, target, too_many = self._source, self._target, self._most + 1
        if known.get((source, target), too_many) < too_many:
            return UP
        leaving = self.order.leaving[place]
        from_source, to_target = self._from_source, self._to_target
        kept = []
        source_alive, target_alive = self._left_at[source] > place, self._left_at[target] > place
        for entry in known.items():
            (start, end), hops = entry
            if end == source or start == target or from_source[start] + hops + to_target[end] >= too_many:
                continue
            # A stretch is of no use if the source has as short a way to its end, or its start to the target.
            if start != source and (
                start in leaving or known.get((source, end), too_many) <= from_source[start] + hops
            ):
                continue
            if end != target and (end in leaving or known.get((start, target), too_many) <= hops + to_target[end]):
                continue
            kept.append(entry)
            source_alive |= start == source
            target_alive |= end == target
        return frozenset(kept) if source_alive and target_alive else DOWN


class AllReached(_Distances):
    """Every node reaches every other if each, as it leaves, has a way to and from those that remain."""

    end = UP

    def _settle(self, known: Hops, place: int) -> Hashable:
        leaving = self.order.leaving[place]
        is_last_link = place == len(self.order.wires) - 1
        entries = list(known.items())
        for node in leaving[:-1] if is_last_link else leaving:
            if not any(way[0] == node for way, _ in entries) or not any(way[1] == node for way, _ in entries):
                return DOWN
            entries = [entry for entry in entries if node not in entry[0]]
        return frozenset(entries)
