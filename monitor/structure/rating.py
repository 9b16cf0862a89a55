"""Gives every element its availability: as measured, as stated, or by default."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from monitor.errors import UsageError
from monitor.structure.topology import Element, Kind, Measured, Topology

_MOST_NAMED = 8
_LOW_COVERAGE = 0.9


def rated(
    topology: Topology, measured: Mapping[str, Measured], defaults: Mapping[Kind, float | None]
) -> tuple[Topology, list[str]]:
    """The topology with no figure missing, and notes on what was assumed."""
    notes: list[str] = []
    topology = _one_element_per_connection(topology)
    topology = topology.changed(lambda element: _with_measurement(element, measured, notes))
    nodes = topology.elements[: len(topology.nodes)]
    if defaults.get("node") is None and all(node.availability is None and not node.connection for node in nodes):
        notes.append("No node has an availability, so nodes are taken never to fail.")
        topology = topology.changed(lambda each: _perfect(each) if each.kind == "node" else each)
    for kind, default in defaults.items():
        if default is not None and all(
            each.availability is not None for each in topology.elements if each.kind == kind
        ):
            notes.append(f"--{kind}-availability changes nothing: it is for {kind}s with no figure of their own.")
    topology = topology.changed(
        lambda each: (
            replace(each, availability=defaults.get(each.kind), origin="default") if each.availability is None else each
        )
    )
    _refuse_unrated(topology)
    groups = {element.name: element for element in topology.elements if element.kind == "group"}
    return topology.changed(lambda element: _without_groups(element, groups, notes)), notes


def under_threat(topology: Topology) -> tuple[Topology, list[str]]:
    """With each element's probability of surviving one event in place of its availability."""
    safe = sum(element.survival is None for element in topology.elements)
    if safe == len(topology.elements):
        raise UsageError(f"{topology.name}: --survival needs nodes, links or groups with a `survival` probability")
    threatened = topology.changed(
        lambda each: (
            _perfect(each)
            if each.survival is None
            else replace(each, availability=each.survival, frequency=None, origin="survival")
        )
    )
    return threatened, [f"Elements with no `survival` ({safe:,} of them) are taken to survive."] * bool(safe)


def overridden(topology: Topology, availabilities: Mapping[int, float]) -> Topology:
    """Repairs take as long as before, so outages become rarer in step with the unavailability."""
    elements = list(topology.elements)
    for number, availability in availabilities.items():
        before, down = elements[number], 1 - topology.up[number]
        frequency = before.frequency * (1 - availability) / down if before.frequency and down else None
        elements[number] = replace(before, availability=availability, frequency=frequency, origin="set")
    return replace(topology, elements=tuple(elements))


def _perfect(element: Element) -> Element:
    return replace(element, availability=1.0, frequency=None, origin="assumed")


def _one_element_per_connection(topology: Topology) -> Topology:
    """Elements that name the same connection fail as one, so it becomes their group."""
    uses = Counter(element.connection for element in topology.elements if element.connection)
    shared: dict[str, Element] = {}
    elements = []
    for element in topology.elements:
        if element.connection and uses[element.connection] > 1:
            if element.kind == "group":
                raise UsageError(f"{topology.name}: {element} cannot share {element.connection!r} with other elements")
            name = f"connection {element.connection}"
            shared.setdefault(name, replace(element, kind="group", name=name, groups=(), aliases=()))
            element = replace(_perfect(element), connection=None, origin="shared", groups=(*element.groups, name))
        elements.append(element)
    return replace(topology, elements=(*elements, *shared.values()))


def _with_measurement(element: Element, measured: Mapping[str, Measured], notes: list[str]) -> Element:
    if element.connection is None:
        return element
    available, unavailable, unknown, outages = own = measured.get(element.connection, Measured(0, 0, 0, 0))
    if not (known := available + unavailable):
        notes.append(f"{element.connection!r} has no data in the period, so {element} is not as measured.")
        return element
    if (coverage := known / (known + unknown)) < _LOW_COVERAGE:
        notes.append(f"{element.connection!r} was measured for only {math.floor(coverage * 100)}% of the period.")
    return replace(element, availability=available / known, frequency=outages / known, origin="measured", measured=own)


def _without_groups(element: Element, groups: Mapping[str, Element], notes: list[str]) -> Element:
    """A measured figure already holds the outages of the element's ducts. They must not count twice."""
    if element.origin != "measured" or not element.groups:
        return element
    own, frequency = element.availability or 0.0, element.frequency or 0.0
    shared = [groups[name] for name in element.groups]
    together = math.prod(group.availability or 0.0 for group in shared)
    if own >= together:
        if own > together:
            notes.append(f"The {element} was up for longer than its groups are stated to be. Their figure counts.")
        return replace(element, availability=1.0, frequency=0.0)
    # Failure rates, which are outages per second of working time, add in series.
    rate = frequency / own - sum((g.frequency or 0.0) / (g.availability or 1.0) for g in shared) if own else 0.0
    return replace(element, availability=own / together, frequency=max(rate, 0.0) * own / together)


def _refuse_unrated(topology: Topology) -> None:
    unrated = [element for element in topology.elements if element.availability is None]
    if not unrated:
        return
    lines = [
        f"{topology.name}: {element} names the connection {element.connection!r}, which has no data in the period"
        if element.connection
        else f"{topology.name}: {element} has no availability and names no connection"
        for element in unrated[:_MOST_NAMED]
    ]
    lines += [f"and {len(unrated) - _MOST_NAMED:,} more"] * (len(unrated) > _MOST_NAMED)
    options = " and ".join(dict.fromkeys(f"--{element.kind}-availability" for element in unrated))
    raise UsageError("\n".join([*lines, f"Give each an `availability`, or give {options} for all that have none."]))
