"""Checks a file's draft, names its elements, and joins them into a topology."""

from __future__ import annotations

import difflib
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from monitor.config.reading import TableOptions
from monitor.doubts import Doubt
from monitor.parsing.text import UnreadableError
from monitor.structure import attributes
from monitor.structure.files import Demand, Draft, Entry, read_demands, read_draft
from monitor.structure.topology import Element, Kind, Link, Topology

log = logging.getLogger(__name__)

_SLIP = Doubt("node_name_slip", "they are taken as two nodes; spell them alike if they are one")

_MOST_COMPARISONS = 20_000


def read_topology(path: Path, demands: Path | None = None, options: TableOptions | None = None) -> Topology:
    """Elements have the figures that the file states, if any. `rating` gives the others theirs."""
    options = options or TableOptions()
    draft = read_draft(path, options)
    if demands:
        draft.demands = read_demands(demands, options)
    return _Builder(draft).build(path.name)


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise UnreadableError(f"{place}: {error}") from None


class _Builder:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._ignored: set[str] = set()
        self._nodes: list[Element] = []
        self._by_id: dict[str, int] = {}
        self._by_spelling: dict[str, list[int]] = {}
        self._groups: dict[str, Element] = {}
        self._positions: dict[int, tuple[float, float]] = {}

    def build(self, title: str) -> Topology:
        draft = self._draft
        if not draft.links:
            raise UnreadableError(f"{draft.name}: the topology has no links")
        for entry in draft.groups:
            with _at(entry.place):
                self._add_group(self._read(entry))
        for entry in draft.nodes:
            with _at(entry.place):
                self._add_node(self._read(entry))
        drafted = []
        for entry in draft.links:
            with _at(entry.place):
                known = self._read(entry)
                ends = [self._end(known.get(end), end, draft.open_ended) for end in ("source", "target")]
                drafted.append((self._element("link", known), ends, known.get("one_way", draft.directed)))
        nodes = _told_apart(self._nodes, [node.aliases[0] for node in self._nodes])
        elements, links, routes = [], [], []
        for number, (element, (source, target), one_way) in enumerate(drafted, len(nodes)):
            one, other = nodes[source].name, nodes[target].name
            routes.append(f"{one}{'>' if one_way else '-'}{other}")
            aliases = (*element.aliases, routes[-1], f"{one}-{other}", f"{other}-{one}")
            elements.append(replace(element, name=element.name or routes[-1], aliases=aliases))
            links.append(Link(number, source, target, one_way))
        if draft.open_ended:
            _warn_of_slips(draft.name, nodes, links)
        if self._ignored:
            log.info(
                "%s: these attributes are not used: %s", draft.name, ", ".join(map(repr, sorted(self._ignored)[:20]))
            )
        everything = (*nodes, *_told_apart(elements, routes), *self._groups.values())
        return Topology(title, everything, tuple(links), self._positions, self._demands(draft.demands))

    def _read(self, entry: Entry) -> dict[str, Any]:
        return attributes.read(entry.given, self._ignored)

    def _add_group(self, known: dict[str, Any]) -> None:
        name = known.get("name") or known.get("label") or known.get("id")
        if name is None or known.get("groups"):
            raise ValueError("a group needs a name, and cannot itself be in a group")
        if _spelling(name) in self._groups:
            raise ValueError(f"the group {name!r} is described twice")
        self._groups[_spelling(name)] = self._element("group", known | {"name": name})

    def _add_node(self, known: dict[str, Any]) -> int:
        key = known.get("id") or known.get("name") or known.get("label")
        if key is None:
            raise ValueError("a node needs an id or a name")
        if key in self._by_id:
            raise ValueError(f"the node {key!r} is described twice")
        number = self._by_id[key] = len(self._nodes)
        self._nodes.append(self._element("node", known | {"id": key}))
        for spelling in {_spelling(key), _spelling(self._nodes[-1].name)}:
            self._by_spelling.setdefault(spelling, []).append(number)
        if "pos" in known or known.keys() >= {"x", "y"}:
            self._positions[number] = known.get("pos") or (known["x"], known["y"])
        return number

    def _end(self, key: str | None, end: str, may_add: bool) -> int:
        if key is None:
            raise ValueError(f"`{end}` is missing")
        if key in self._by_id:
            return self._by_id[key]
        matches = self._by_spelling.get(_spelling(key), [])
        if len(matches) > 1:
            raise ValueError(f"{len(matches)} nodes are called {key!r}: give the id of one")
        if not matches and not may_add:
            near = difflib.get_close_matches(key, [node.name for node in self._nodes], 1)
            raise ValueError(f"its {end} {key!r} is not a node" + "".join(f": did you mean {n!r}?" for n in near))
        return matches[0] if matches else self._add_node({"id": key})

    def _element(self, kind: Kind, known: dict[str, Any]) -> Element:
        key, connection = known.get("id"), known.get("connection")
        fallback = key or ""
        if kind == "link":
            # Editors number their links, and A-B says more than e17.
            fallback = connection or re.sub(r"^e?\d+$", "", fallback)
        availability, frequency = _stated(known.get("availability"), known.get("mtbso"), known.get("mttr"))
        return Element(
            kind,
            known.get("name") or known.get("label") or fallback,
            availability,
            frequency,
            survival=known.get("survival"),
            connection=connection,
            groups=self._memberships(known.get("groups", ()), known.get("group_availability")),
            aliases=tuple(filter(None, (key, connection))),
        )

    def _memberships(self, names: tuple[str, ...], availability: float | None) -> tuple[str, ...]:
        groups = [self._groups.setdefault(_spelling(name), Element("group", name)) for name in names]
        if availability is not None:
            if len(groups) != 1:
                raise ValueError("`group_availability` needs exactly one group beside it")
            if groups[0].availability not in (None, availability):
                raise ValueError(f"the group {groups[0].name!r} was given {groups[0].availability} before")
            self._groups[_spelling(names[0])] = replace(groups[0], availability=availability)
        return tuple(dict.fromkeys(group.name for group in groups))

    def _demands(self, demands: list[Demand]) -> dict[tuple[int, int], float]:
        weights: dict[tuple[int, int], float] = {}
        for place, source, target, given in demands:
            with _at(place):
                if source is None or target is None or given is None or (weight := attributes.number(given)) < 0:
                    raise ValueError("a demand needs a source, a target and an amount of 0 or more")
                one = self._end(attributes.name(source), "source", may_add=False)
                other = self._end(attributes.name(target), "target", may_add=False)
            if one != other:
                weights[one, other] = weights.get((one, other), 0) + weight
        return weights


def _spelling(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def _warn_of_slips(file: str, nodes: list[Element], links: list[Link]) -> None:
    """In an edge list, a mistyped name makes a new node with one link."""
    degrees = Counter(end for link in links for end in (link.source, link.target))
    joined = [node.name for number, node in enumerate(nodes) if degrees[number] > 1]
    leaves = [node.name for number, node in enumerate(nodes) if degrees[number] == 1]
    for leaf in leaves if len(leaves) * len(joined) <= _MOST_COMPARISONS else ():
        for near in difflib.get_close_matches(leaf, joined, 1, 0.8):
            # Sites that differ only in a number are usual.
            if re.sub(r"\d", "", leaf) != re.sub(r"\d", "", near):
                _SLIP.note(f"{file}: {leaf!r} has only one link. Is it a slip for {near!r}?")


def _stated(availability: float | None, mtbso: float | None, mttr: float | None) -> tuple[float | None, float | None]:
    """The availability and the outages per second, from any two of the three figures."""
    if availability is None:
        return (mtbso / (mtbso + mttr), 1 / (mtbso + mttr)) if mtbso and mttr else (None, None)
    if mtbso:
        return availability, availability / mtbso
    return availability, (1 - availability) / mttr if mttr else None


def _told_apart(elements: list[Element], details: list[str]) -> list[Element]:
    """Those that share a name get their detail after it, and then a number if that is not enough."""
    counts = Counter(element.name for element in elements)
    names = [
        f"{element.name} ({detail})" if counts[element.name] > 1 and detail != element.name else element.name
        for element, detail in zip(elements, details, strict=True)
    ]
    counts, numbers = Counter(names), Counter[str]()
    renamed = []
    for element, name in zip(elements, names, strict=True):
        numbers[name] += 1
        name = f"{name}#{numbers[name]}" if counts[name] > 1 else name
        renamed.append(replace(element, name=name, aliases=(*element.aliases, element.name)))
    return renamed
