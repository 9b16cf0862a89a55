"""The examples of Gulturaev, Bayjonova and Davletova (2018) and of Klymash and Burachok (2001), recomputed exactly."""

from dataclasses import replace

import pytest

from monitor.structure.analysis import Question, analyse
from monitor.structure.building import read_topology
from monitor.structure.rating import rated
from monitor.structure.redundancy import Block, series_mttf
from tests.structure.oracle import network
from tests.support.tools import SHARED_DATA

HOUR = 3_600
EIGHT_NODES = network(
    {
        "1-2": 0.994,
        "1-3": 0.954,
        "1-4": 0.973,
        "2-3": 0.996,
        "2-5": 0.939,
        "3-4": 0.994,
        "3-6": 0.956,
        "4-7": 0.978,
        "5-8": 0.942,
        "6-7": 0.959,
        "6-8": 0.978,
        "7-8": 0.983,
    },
    dict(zip("12345678", (0.997, 0.990, 0.994, 0.987, 0.956, 0.999, 0.998, 0.992), strict=True)),
)


def ask(topology, source, target, **options):
    return analyse(topology, Question((topology.find(source, "node"), topology.find(target, "node")), **options))


@pytest.mark.parametrize(
    ("options", "availability"),
    [
        ({"max_transit": 3}, 0.999539194994),
        ({"max_transit": 3, "count_ends": True}, 0.988568252790),
        ({}, 0.999559141475),
    ],
)
def test_eight_nodes(options, availability):
    assert ask(EIGHT_NODES, "1", "8", **options)["availability"] == pytest.approx(availability, abs=1e-12)


def test_five_nodes_with_the_ends_counted():
    links = dict.fromkeys(["1-2", "1-3", "2-3", "2-4", "3-4", "3-5", "4-5"], 0.8)
    found = ask(network(links, dict.fromkeys("12345", 0.9)), "1", "5", count_ends=True)
    assert found["availability"] == pytest.approx(0.671768764416, abs=1e-12)


def test_the_bridge():
    bridge = network(dict.fromkeys(["1-2", "1-3", "2-4", "3-4"], 0.36) | {"2-3": 0.85})
    found = ask(bridge, "1", "4")
    assert found["availability"] == pytest.approx(0.332646912, abs=1e-12)
    assert found["disjoint_routes"]["lower_bound"] == pytest.approx(1 - (1 - 0.36**2) ** 2)


def test_paths_and_cuts_with_one_way_links():
    links = dict.fromkeys(["a 1-2", "b 2-3", "c 3-4", "d 4-5", "e 1-5", "g 2>5", "h 1>4"], 0.9)
    found = ask(network(links), "1", "4", paths=True)
    assert found["availability"] == pytest.approx(0.9962361, abs=1e-12)
    assert set(map("".join, found["minimal_paths"]["sets"])) == {"abc", "adg", "de", "h"}
    assert set(map("".join, found["minimal_cuts"]["sets"])) == {"adh", "aeh", "bdh", "cdh", "begh", "cegh"}
    assert found["minimal_paths"]["upper_bound"] == pytest.approx(1 - 0.271**2 * 0.19 * 0.1)
    assert found["minimal_cuts"]["lower_bound"] == pytest.approx(0.999**4 * 0.9999**2)


def test_two_parallel_links():
    assert ask(network({"a 1-2": 0.95, "b 1-2": 0.95}), "1", "2")["availability"] == pytest.approx(0.9975, abs=1e-12)


def test_three_of_four():
    assert Block(1_000 * HOUR, 3, 4).survival(12 * HOUR) == pytest.approx(0.99915981, abs=5e-9)


def test_a_hot_pair_alone_and_in_series():
    pair = Block(300, 1, 2, repair=20)
    assert pair.block_mttf == pytest.approx(2_700)
    assert series_mttf([pair, Block(3_000), Block(600), Block(1_500)]) == pytest.approx(329.268, abs=5e-4)


def test_matrix_means_and_node_to_network():
    chain = replace(network({"A-B": 0.9, "B-C": 0.8}), demands={(0, 1): 3, (0, 2): 1})
    found = analyse(chain, Question(matrix=True))
    assert found["availability"] == pytest.approx(0.72)
    assert found["matrix"]["mean"] == pytest.approx((0.9 + 0.8 + 0.72) / 3)
    assert found["matrix"]["weighted_mean"] == pytest.approx((3 * 0.9 + 0.72) / 4)
    assert found["matrix"]["node_to_network"] == pytest.approx([1 - 0.1 * 0.28, 1 - 0.1 * 0.2, 1 - 0.28 * 0.2])


@pytest.mark.skipif(not SHARED_DATA.exists(), reason="needs the SNDlib networks")
@pytest.mark.parametrize(
    ("name", "source", "target", "availability"),
    [("abilene", "ATLAM5", "WASHng", 0.8742120285), ("polska", "Gdansk", "Wroclaw", 0.9955061815)],
)
def test_real_backbones(name, source, target, availability):
    topology, _ = rated(read_topology(SHARED_DATA / "networks" / f"{name}.json"), {}, {"link": 0.9})
    assert ask(topology, source, target)["availability"] == pytest.approx(availability, abs=1e-10)
