"""Every measure of the engine equals what listing all states gives."""

import itertools
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.structure.estimates import disjoint_routes
from monitor.structure.matrix import pair_matrix
from monitor.structure.minimal import cut_bound, minimal_cuts, minimal_paths, path_bound
from monitor.structure.solve import solve
from monitor.structure.system import Pair, System
from monitor.structure.weak_points import weak_points
from monitor.structure.work import Budget
from tests.structure import oracle

SLACK = 1e-12


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


@examples(200)
@given(oracle.questions(), st.integers(0, 400))
def test_availability_is_exact_and_every_bound_holds(asked, small_limit):
    topology, question = asked
    system = System(topology, question)
    expected = oracle.availability(topology, question)

    solution = solve(system)
    assert solution.exact
    assert solution.lower == solution.upper == pytest.approx(expected, abs=SLACK)
    assert solution.unavailability == pytest.approx(1 - expected, abs=SLACK)

    bounded = solve(system, Budget(small_limit))
    assert bounded.lower - SLACK <= expected <= bounded.upper + SLACK
    if question:
        assert disjoint_routes(system, Budget())[1] <= expected + SLACK


@examples(60)
@given(oracle.questions(most_links=5))
def test_gain_is_what_a_perfect_element_would_add(asked):
    topology, question = asked
    solution = solve(System(topology, question))
    for number, element in enumerate(topology.elements):
        perfect = topology.changed(lambda each, one=element: replace(each, availability=1.0) if each is one else each)
        gain = solve(System(perfect, question)).lower - solution.lower
        assert solution.gain(number) == pytest.approx(gain, abs=SLACK)


@examples(60)
@given(oracle.questions(most_links=5))
def test_outage_frequency_counts_every_transition_from_up_to_down(asked):
    topology, question = asked
    repair_time = 10
    topology = topology.changed(lambda each: replace(each, frequency=(1 - each.availability) / repair_time))
    # In the steady state, as many outages end as begin.
    restorals = sum(
        chance / repair_time
        for failed, chance in oracle.states(topology)
        if not oracle.works(topology, question, failed)
        for repaired in failed
        if oracle.works(topology, question, failed - {repaired})
    )
    assert solve(System(topology, question)).frequency == pytest.approx(restorals, abs=SLACK)


@examples(80)
@given(oracle.questions(most_links=6))
def test_minimal_paths_and_cuts(asked):
    topology, question = asked
    everything = frozenset(oracle.fallible(topology))
    up = {failed: oracle.works(topology, question, failed) for failed, _ in oracle.states(topology)}
    cuts = {failed for failed in up if not up[failed] and all(up[failed - {one}] for one in failed)}
    paths = {everything - f for f in up if up[f] and not any(up[f | {one}] for one in everything - f)}

    solution = solve(System(topology, question))
    found_paths, found_cuts = minimal_paths(solution.diagram, 1e6), minimal_cuts(solution.diagram, 1e6)
    assert set(map(frozenset, found_paths.sets)) == paths
    assert set(map(frozenset, found_cuts.sets)) == cuts
    assert cut_bound(found_cuts, topology) - SLACK <= solution.lower <= path_bound(found_paths, topology) + SLACK


@examples(150)
@given(oracle.questions(most_links=9))
def test_weak_points(asked):
    topology, question = asked

    def survives(*failed):
        if question:
            return oracle.works(topology, question, failed)
        after = replace(topology, lost=topology.lost | set(failed))
        standing = [node for node in topology.nodes if not oracle.is_down(after, node, after.lost)]
        return len(standing) < 2 or oracle.works(after, None, ())

    elements = range(len(topology.elements)) if survives() else ()
    singles = {(element,) for element in elements if not survives(element)}
    others = [element for element in elements if (element,) not in singles]
    doubles = {both for both in itertools.combinations(others, 2) if not survives(*both)}

    found = weak_points(System(topology, question), Budget())
    assert {cut.elements for cut in found.singles} == singles
    assert {cut.elements for cut in found.doubles} == doubles


@examples(120)
@given(oracle.topologies(most_links=10), st.none() | st.integers(0, 2), st.booleans())
def test_the_matrix_holds_each_pair(topology, max_transit, count_ends):
    matrix = pair_matrix(topology, max_transit, count_ends, Budget(1e7))
    assert matrix.exact
    for source, target in itertools.permutations(topology.nodes, 2):
        expected = solve(System(topology, Pair(source, target, max_transit, count_ends))).lower
        assert matrix.lower[source, target] == matrix.upper[source, target] == pytest.approx(expected, abs=SLACK)
