"""The decision diagram beside plain factoring, and what happens past the work limit.

python -m tests.benchmarks.bench_structure [TOPOLOGY FROM TO]
"""

import random
import resource
import sys
import time
from pathlib import Path

import networkx as nx

from monitor.structure.analysis import Question, analyse
from monitor.structure.building import read_topology
from monitor.structure.rating import rated
from monitor.structure.solve import solve
from monitor.structure.system import System
from tests.structure import oracle
from tests.support.tools import SHARED_DATA

LINK_AVAILABILITY = 0.9
TARGET_SECONDS = 5
FACTORING_SECONDS = 20
BACKBONES = [("abilene", "ATLAM5", "WASHng"), ("polska", "Gdansk", "Wroclaw"), ("germany50", "Aachen", "Passau")]


def factoring(links, source, target, deadline):
    """Contracts or deletes one link at the source, until the ends meet or are apart."""
    if source == target:
        return 1.0
    if time.process_time() > deadline:
        raise TimeoutError
    reached, size = {source}, 0
    while size < len(reached):
        size = len(reached)
        reached.update(end for a, b, _ in links if a in reached or b in reached for end in (a, b))
    if target not in reached:
        return 0.0
    place = next(place for place, (a, b, _) in enumerate(links) if source in (a, b))
    (one, other, up), rest = links[place], links[:place] + links[place + 1 :]
    gone = other if one == source else one
    merged = [(source if a == gone else a, source if b == gone else b, p) for a, b, p in rest]
    working = factoring(
        [(a, b, p) for a, b, p in merged if a != b], source, source if gone == target else target, deadline
    )
    return up * working + (1 - up) * factoring(rest, source, target, deadline)


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def of_graph(graph):
    graph = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    return oracle.network({f"{a}-{b}": LINK_AVAILABILITY for a, b in graph.edges})


def compare(name, topology, source, target):
    pair = oracle.pair(topology, source, target)
    solution, seconds = timed(solve, System(topology, pair))
    links = [(link.source, link.target, topology.up[link.element]) for link in topology.links]
    try:
        baseline, slow = timed(factoring, links, pair.source, pair.target, time.process_time() + FACTORING_SECONDS)
        assert abs(baseline - solution.lower) < 1e-12, (baseline, solution.lower)
        verdict = f"{slow:.3f} s ({slow / seconds:,.1f}x)"
    except TimeoutError:
        verdict = f"not done after {FACTORING_SECONDS} s (over {FACTORING_SECONDS / seconds:,.0f}x)"
    _, everything = timed(analyse, topology, Question((pair.source, pair.target), matrix=True))
    print(
        f"{name}, {len(topology.nodes)} nodes, {len(links)} links: {solution.lower:.10f} in {seconds:.3f} s; "
        f"factoring {verdict}; with weak points, ranking and every pair {everything:.2f} s"
    )
    return solution.exact and seconds < TARGET_SECONDS


def past_the_limit(name, graph):
    topology = of_graph(graph)
    ends = topology.find("0"), topology.find(str(len(graph) - 1))
    found, seconds = timed(analyse, topology, Question(ends))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1_024
    print(
        f"{name}, {len(topology.links):,} links: {'exact' if found['exact'] else 'bounds'} "
        f"{found['bounds']['lower']:.6f} to {found['bounds']['upper']:.6f} in {seconds:.1f} s; peak {peak:.0f} MB"
    )


def main(arguments):
    files = (
        [arguments] if arguments else [(SHARED_DATA / "networks" / f"{name}.json", a, b) for name, a, b in BACKBONES]
    )
    cases = [
        (Path(path).stem, rated(read_topology(Path(path)), {}, {"link": LINK_AVAILABILITY})[0], source, target)
        for path, source, target in files
        if arguments or path.exists()
    ]
    met = [compare(*case) for case in [*cases, ("grid", of_graph(nx.grid_2d_graph(4, 5)), "0", "19")]]
    past_the_limit("15 x 15 grid", nx.grid_2d_graph(15, 15))
    past_the_limit("30 nodes, all joined", nx.complete_graph(30))
    past_the_limit("random mesh", nx.random_regular_graph(4, 2_000, random.Random(1)))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
