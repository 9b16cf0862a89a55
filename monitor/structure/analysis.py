"""Every measure for one question about a topology, as the document that `availmon network` prints."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from monitor.structure import matrix, minimal
from monitor.structure.attributes import YEAR_SECONDS
from monitor.structure.diagram import Floats
from monitor.structure.estimates import disjoint_routes
from monitor.structure.solve import Solution, solve
from monitor.structure.system import Pair, System, search
from monitor.structure.topology import Measured, Topology
from monitor.structure.weak_points import Cut, weak_points
from monitor.structure.work import DEFAULT_WORK_LIMIT, Budget, OutOfWork

Document = dict[str, Any]

# The matrix answers for every pair, so it may do this many times the work of one.
_MATRIX_SHARE = 3


@dataclass(frozen=True)
class Question:
    """Without `ends`, it is about the whole network, and the transit limit and `count_ends` are for the matrix."""

    ends: tuple[int, int] | None = None
    max_transit: int | None = None
    count_ends: bool = False
    mission: float | None = None
    matrix: bool = False
    paths: bool = False
    # The probabilities are of surviving one event, so there is no downtime to give.
    survival: bool = False
    work_limit: int = DEFAULT_WORK_LIMIT

    @property
    def pair(self) -> Pair | None:
        return Pair(*self.ends, self.max_transit, self.count_ends) if self.ends else None


def analyse(topology: Topology, question: Question) -> Document:
    system = System(topology, question.pair)
    solution = solve(system, Budget(question.work_limit))
    source, target = topology.names_of(question.ends) if question.ends else (None, None)
    document: Document = {
        "topology": topology.name,
        "measure": "pair" if question.ends else "whole_network",
        "from": source,
        "to": target,
        "max_transit": question.max_transit,
        "count_ends": question.count_ends,
        "survival": question.survival,
        **_figures(solution, question),
        "notes": [],
        **_weak_points(system, question),
        "ranking": _ranking(solution, question) if solution.exact else None,
    }
    if not solution.exact:
        document["notes"].append(
            f"The work limit of {question.work_limit:,} steps was reached, so these are bounds, and there is no "
            "ranking. A higher --work-limit narrows them."
        )
    if question.mission:
        document |= _mission(solution, question.mission, document["notes"])
    if system.pair:
        document["disjoint_routes"] = _disjoint_routes(system, question)
    if topology.lost or solution.upper == 0:
        document |= _what_is_cut_off(topology, question)
    if question.paths:
        document |= _paths_and_cuts(solution, question)
    if question.matrix:
        document["matrix"] = _matrix(topology, question, document["notes"])
    return document | {"elements": _elements(topology)}


def _yearly(share: float | None, question: Question) -> float | None:
    return None if share is None or question.survival else share * YEAR_SECONDS


def _figures(solution: Solution, question: Question) -> Document:
    return {
        "exact": solution.exact,
        "availability": solution.lower if solution.exact else None,
        "bounds": {"lower": solution.lower, "upper": solution.upper},
        "unavailability": solution.unavailability,
        "downtime_seconds_per_year": _yearly(solution.unavailability, question),
        "outage_intensity": _yearly(solution.frequency, question),
        "mtbso_seconds": solution.mtbso,
        "mttr_seconds": solution.mttr,
    }


def _mission(solution: Solution, seconds: float, notes: list[str]) -> Document:
    staying_up = solution.operational_availability(seconds)
    if staying_up is None and solution.exact:
        elements = solution.system.topology.elements
        lacking = next(
            elements[number]
            for number, criticality in solution.criticality.items()
            if criticality and elements[number].frequency is None and elements[number].availability != 1
        )
        notes.append(f"Operational availability needs each element's `mtbso` or `mttr`, and {lacking} has neither.")
    return {"mission_seconds": seconds, "operational_availability": staying_up}


def _weak_points(system: System, question: Question) -> Document:
    topology = system.topology
    found = weak_points(system, Budget(question.work_limit))

    def described(cut: Cut) -> Document:
        return {
            "elements": topology.names_of(cut.elements),
            "kinds": [topology.elements[element].kind for element in cut.elements],
            "probability": cut.probability,
            "downtime_seconds_per_year": _yearly(cut.probability, question),
            "cut_off": topology.names_of(cut.cut_off),
        }

    return {
        "single_points_of_failure": [described(cut) for cut in found.singles],
        "single_points_complete": found.singles_complete,
        "two_element_cuts": [described(cut) for cut in found.doubles],
        "two_element_cuts_complete": found.doubles_complete,
    }


def _ranking(solution: Solution, question: Question) -> list[Document]:
    elements = solution.system.topology.elements
    gains = {number: gain for number in solution.criticality if (gain := solution.gain(number))}
    return [
        {
            "element": elements[number].name,
            "kind": elements[number].kind,
            "availability": elements[number].availability,
            "gain": gains[number],
            "downtime_saved_seconds_per_year": _yearly(gains[number], question),
            "share_of_downtime": min(1.0, gains[number] / (solution.unavailability or 1)),
        }
        # Equal gains differ in their last digits, which must not decide the order.
        for number in sorted(gains, key=lambda number: (-float(f"{gains[number]:.9e}"), number))
    ]


def _disjoint_routes(system: System, question: Question) -> Document:
    names_of = system.topology.names_of
    routes, estimate = disjoint_routes(system, Budget(question.work_limit / 10))
    listed = [{"nodes": names_of(r.nodes), "links": names_of(r.links), "availability": r.availability} for r in routes]
    return {"lower_bound": estimate, "routes": listed}


def _what_is_cut_off(topology: Topology, question: Question) -> Document:
    """From the pair's source, or else from the largest part that holds together."""
    whole = System(topology)
    if question.ends:
        joined = set(search(whole.onward, question.ends[0]))
    else:
        joined = set(next(iter(whole.islands(set(), Budget())), ()))
    found: Document = {
        "lost": topology.names_of(sorted(topology.lost)),
        "cut_off": topology.names_of(node for node in whole.nodes if node not in joined),
    }
    if topology.lost:
        before = solve(System(replace(topology, lost=frozenset()), question.pair), Budget(question.work_limit))
        found["before_loss"] = _figures(before, question)
    return found


def _paths_and_cuts(solution: Solution, question: Question) -> Document:
    if not solution.exact:
        return {"minimal_paths": None, "minimal_cuts": None}
    topology = solution.system.topology
    paths = minimal.minimal_paths(solution.diagram, question.work_limit)
    cuts = minimal.minimal_cuts(solution.diagram, question.work_limit)

    def described(found: minimal.MinimalSets) -> Document:
        sets = [topology.names_of(members) for members in found.sets]
        return {"complete": found.up_to is None, "up_to_size": found.up_to, "sets": sets}

    return {
        "minimal_paths": {"upper_bound": minimal.path_bound(paths, topology), **described(paths)},
        "minimal_cuts": {"lower_bound": minimal.cut_bound(cuts, topology), **described(cuts)},
    }


def _matrix(topology: Topology, question: Question, notes: list[str]) -> Document | None:
    budget = Budget(question.work_limit * _MATRIX_SHARE)
    try:
        found = matrix.pair_matrix(topology, question.max_transit, question.count_ends, budget)
    except OutOfWork:
        too_many = len(topology.nodes) > matrix.MAX_MATRIX_NODES
        reason = f"is for up to {matrix.MAX_MATRIX_NODES} nodes" if too_many else "needs a higher --work-limit"
        notes.append(f"The pair matrix {reason}.")
        return None

    # Past sixteen nines a float is 1, which would claim that a pair never fails.
    best = 1.0 if any(topology.up[link.element] == 1 for link in topology.links) else math.nextafter(1, 0)

    def described(values: Floats) -> Document:
        values = values.clip(max=best)
        return {
            "mean": min(matrix.mean(values), best),
            "weighted_mean": matrix.weighted_mean(values, topology),
            "node_to_network": [min(each, best) for each in matrix.node_to_network(values)],
            "pairs": [[None if math.isnan(cell) else cell for cell in row] for row in values.tolist()],
        }

    head = {"exact": found.exact, "nodes": topology.names_of(topology.nodes)}
    if found.exact:
        return head | described(found.lower)
    return head | {"lower": described(found.lower), "upper": described(found.upper)}


def _elements(topology: Topology) -> list[Document]:
    ends = {link.element: link for link in topology.links}
    described = []
    for number, element in enumerate(topology.elements):
        up, frequency = topology.up[number], element.frequency
        entry = {
            "name": element.name,
            "kind": element.kind,
            "availability": up,
            "mtbso_seconds": up / frequency if frequency else None,
            "mttr_seconds": (1 - up) / frequency if frequency else None,
            "origin": element.origin,
            "connection": element.connection,
            "measured": _as_measured(element.measured) if element.measured else None,
            "groups": list(element.groups),
            "lost": not topology.needs[number].isdisjoint(topology.lost),
        }
        if link := ends.get(number):
            source, target = topology.names_of((link.source, link.target))
            entry |= {"source": source, "target": target, "one_way": link.one_way}
        described.append(entry)
    return described


def _as_measured(measured: Measured) -> Document:
    available, unavailable, unknown, outages = measured
    return {
        "ar": available / (available + unavailable),
        "coverage": (available + unavailable) / (available + unavailable + unknown),
        "outages": outages,
        "mtbso_seconds": available / outages if outages else None,
        "mttr_seconds": unavailable / outages if outages else None,
    }
