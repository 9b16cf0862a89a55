"""Plain enumeration of every state of a small network: slow, and too simple to be wrong."""

import itertools
import math

from hypothesis import strategies as st

from monitor.structure.system import Pair
from monitor.structure.topology import Element, Link, Topology


def network(links, nodes=None, groups=None):
    """`links` maps 'A-B' or, one way, 'A>B' to an availability. A name goes in front: 'a A-B'. Groups go behind."""
    parsed = []
    for text, availability in links.items() if isinstance(links, dict) else links:
        words = text.split()
        place = next(place for place, word in enumerate(words) if "-" in word or ">" in word)
        ends = words[place].replace(">", "-").split("-")
        parsed.append((words[0], ends, ">" in words[place], availability, tuple(words[place + 1 :])))
    names = list(dict.fromkeys([*(nodes or ()), *(end for _, ends, *_ in parsed for end in ends)]))
    elements = [Element("node", n, nodes[n]) if nodes else Element("node", n, 1.0, origin="assumed") for n in names]
    wires = []
    for name, ends, one_way, availability, member_of in parsed:
        wires.append(Link(len(elements), *map(names.index, ends), one_way))
        elements.append(Element("link", name, availability, groups=member_of))
    elements += [Element("group", name, availability) for name, availability in (groups or {}).items()]
    return Topology("test", tuple(elements), tuple(wires))


def pair(topology, source, target, **options):
    return Pair(topology.find(source, "node"), topology.find(target, "node"), **options)


def is_down(topology, element, failed):
    groups = {topology.name_of(each) for each in failed if topology.elements[each].kind == "group"}
    return element in failed or not groups.isdisjoint(topology.elements[element].groups)


def reach(topology, source, failed, nodes, hops):
    reached = {source}
    for _ in range(hops):
        before = set(reached)
        for link in topology.links:
            if not is_down(topology, link.element, failed) and {link.source, link.target} <= nodes:
                if link.source in before:
                    reached.add(link.target)
                if link.target in before and not link.one_way:
                    reached.add(link.source)
    return reached


def works(topology, question, failed):
    standing = {node for node in topology.nodes if not is_down(topology, node, topology.lost)}
    failed = set(failed) | topology.lost
    nodes = {node for node in standing if not is_down(topology, node, failed)}
    size = len(topology.nodes)
    if question is None:
        return len(standing) > 1 and all(reach(topology, node, failed, nodes, size) == standing for node in standing)
    if not question.count_ends:
        nodes |= {question.source, question.target} & standing
    hops = size if question.max_transit is None else question.max_transit + 1
    return question.target in reach(topology, question.source, failed, nodes, hops)


def fallible(topology):
    return [n for n, element in enumerate(topology.elements) if element.kind == "link" or element.availability < 1]


def states(topology):
    """Every set of failed elements, with its probability."""
    elements = fallible(topology)
    for outcome in itertools.product((True, False), repeat=len(elements)):
        decided = list(zip(elements, outcome, strict=True))
        chance = math.prod(topology.up[element] if up else 1 - topology.up[element] for element, up in decided)
        yield frozenset(element for element, up in decided if not up), chance


def availability(topology, question):
    return sum(chance for failed, chance in states(topology) if works(topology, question, failed))


@st.composite
def topologies(draw, most_links=7):
    """Small networks with parallel, one-way and looping links, failing nodes, groups and lost elements."""
    chance = st.sampled_from([0.9, 0.5, 0.75, 0.99, 0.3, 0.6, 1.0, 0.0])
    size = draw(st.integers(2, 6))
    node = st.integers(0, size - 1)
    groups = [f"g{number}" for number in range(draw(st.integers(0, 2)))]
    member = st.lists(st.sampled_from(groups), max_size=2, unique=True).map(tuple) if groups else st.just(())
    failing, grouped = draw(st.sets(node, max_size=2)), draw(st.sets(node, max_size=1))
    elements = [
        Element("node", f"n{n}", draw(chance) if n in failing else 1.0, groups=draw(member) if n in grouped else ())
        for n in range(size)
    ]
    # Most start as a tree, or few would be joined at all.
    ends = [(draw(st.integers(0, n - 1)), n) for n in range(1, size)] if draw(st.integers(0, 5)) else []
    extra = most_links - len(ends)
    ends += draw(st.lists(st.tuples(node, node), min_size=min(extra, 2), max_size=extra))
    one_way = st.booleans() if draw(st.booleans()) else st.just(False)
    links = []
    for source, target in ends:
        links.append(Link(len(elements), source, target, draw(one_way)))
        elements.append(Element("link", f"l{len(links)}", draw(chance), groups=draw(member)))
    elements += [Element("group", name, draw(chance)) for name in groups]
    lost = draw(st.sets(st.integers(0, len(elements) - 1), max_size=1)) if draw(st.integers(0, 3)) == 3 else ()
    return Topology("random", tuple(elements), tuple(links), lost=frozenset(lost))


@st.composite
def questions(draw, most_links=7):
    topology = draw(topologies(most_links))
    if draw(st.integers(0, 3)) == 3:
        return topology, None
    source, target = draw(st.permutations(topology.nodes))[:2]
    return topology, Pair(source, target, draw(st.none() | st.integers(0, 3)), draw(st.booleans()))
