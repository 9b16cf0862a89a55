"""A network as a set of elements that fail independently: nodes, links and shared-risk groups."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from monitor.config.values import squeezed
from monitor.errors import UsageError

Kind = Literal["node", "link", "group"]


class Measured(NamedTuple):
    """A connection's or service's seconds and outages over the chosen period."""

    available: int
    unavailable: int
    unknown: int
    outages: int


@dataclass(frozen=True)
class Element:
    kind: Kind
    name: str
    availability: float | None = None
    # Outages per second. None where only the availability is known.
    frequency: float | None = None
    survival: float | None = None
    connection: str | None = None
    measured: Measured | None = None
    origin: str = "stated"
    groups: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


@dataclass(frozen=True)
class Link:
    element: int
    source: int
    target: int
    one_way: bool = False


@dataclass(frozen=True)
class Topology:
    """Elements are known by their place in `elements`. The nodes come first."""

    name: str
    elements: tuple[Element, ...]
    links: tuple[Link, ...]
    positions: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    demands: Mapping[tuple[int, int], float] = field(default_factory=dict)
    lost: frozenset[int] = frozenset()

    @cached_property
    def nodes(self) -> range:
        return range(sum(element.kind == "node" for element in self.elements))

    @cached_property
    def directed(self) -> bool:
        return any(link.one_way for link in self.links)

    @cached_property
    def up(self) -> list[float]:
        """Each element's probability of working."""
        unknown = [str(element) for element in self.elements if element.availability is None]
        if unknown:
            raise UsageError(f"{unknown[0]} has no availability")
        return [element.availability or 0.0 for element in self.elements]

    @cached_property
    def needs(self) -> list[frozenset[int]]:
        """For each element, itself and the groups that take it down with them."""
        groups = {element.name: number for number, element in enumerate(self.elements) if element.kind == "group"}
        return [
            frozenset({number, *(groups[name] for name in element.groups)})
            for number, element in enumerate(self.elements)
        ]

    def name_of(self, element: int) -> str:
        return self.elements[element].name

    def names_of(self, elements: Iterable[int]) -> list[str]:
        return [self.elements[element].name for element in elements]

    def changed(self, change: Callable[[Element], Element]) -> Topology:
        return replace(self, elements=tuple(map(change, self.elements)))

    def find(self, name: str, kind: Kind | None = None) -> int:
        """The element that a user means: by its name, else its id, else either in any spelling."""
        prefix, _, rest = name.partition(":")
        if (
            rest
            and prefix in ("node", "link", "group")
            and (kind or prefix) == prefix
            and not self._matches(name, kind)
        ):
            name, kind = rest, prefix  # type: ignore[assignment]
        matches = self._matches(name, kind)
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = ", ".join(f"{self.elements[each].kind}:{self.name_of(each)}" for each in matches[:10])
            raise UsageError(f"{name!r} could mean any of {choices}: use one of those names")
        known = [element.name for element in self.elements if kind in (None, element.kind)]
        near = difflib.get_close_matches(name, known, 1)
        hint = (
            f": did you mean {near[0]!r}?" if near else f". It has {', '.join(known[:8])}{', ...' * (len(known) > 8)}"
        )
        raise UsageError(f"{self.name} has no {kind or 'node, link or group'} {name!r}{hint}")

    def _matches(self, name: str, kind: Kind | None) -> list[int]:
        for index, key in zip(self._indexes, (name, name, _loosely(name)), strict=True):
            if found := [each for each in index.get(key, ()) if kind in (None, self.elements[each].kind)]:
                return found
        return []

    @cached_property
    def _indexes(self) -> tuple[dict[str, list[int]], ...]:
        names: dict[str, list[int]] = {}
        aliases: dict[str, list[int]] = {}
        loose: dict[str, list[int]] = {}
        for number, element in enumerate(self.elements):
            names.setdefault(element.name, []).append(number)
            for alias in set(element.aliases):
                aliases.setdefault(alias, []).append(number)
            for spelling in set(map(_loosely, (element.name, *element.aliases))):
                loose.setdefault(spelling, []).append(number)
        return names, aliases, loose


def _loosely(name: str) -> str:
    # Digits keep their punctuation, or the link 1-2 would pass for the node 12.
    return name.strip().casefold() if any(map(str.isdigit, name)) else squeezed(name)
