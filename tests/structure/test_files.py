import gzip
import json
from contextlib import suppress

import networkx as nx
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.reading import TableOptions
from monitor.errors import AvailmonError
from monitor.structure import files
from monitor.structure.building import read_topology

CSV = """source,target,availability,one_way,groups,group_availability
Köln,Bonn,0.99,,rhine,0.999
Köln,Bonn,0.98,,rhine,
Trier,Bonn,0.9,true,,
"""
JSON = json.dumps(
    {
        "graph": {"groups": {"rhine": "99.9%"}},
        "nodes": [{"id": 7, "name": "Köln"}, {"id": 8, "name": "Bonn"}, {"id": 9, "name": "Trier"}],
        "links": [
            {"source": 7, "target": 8, "availability": 0.99, "groups": ["rhine"]},
            {"source": "Köln", "target": "8", "availability": "98%", "duct": "Rhine"},
            {"source": 9, "target": 8, "availability": 0.9, "oneWay": True},
        ],
    },
    ensure_ascii=False,
)
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
  <key id="a" for="edge" attr.name="availability"><default>0.9</default></key>
  <key id="g" for="edge" attr.name="srlg"/><key id="p" for="edge" attr.name="group_availability"/>
  <key id="y" for="node" yfiles.type="nodegraphics"/>
  <graph edgedefault="undirected">
    <node id="n0"><data key="y"><y:ShapeNode><y:NodeLabel>Köln</y:NodeLabel></y:ShapeNode></data></node>
    <node id="Bonn"/><node id="Trier"/>
    <edge id="e0" source="n0" target="Bonn"><data key="a">0.99</data><data key="g">rhine</data>
      <data key="p">0.999</data></edge>
    <edge id="e1" source="n0" target="Bonn"><data key="a">0.98</data><data key="g">rhine</data></edge>
    <edge id="e2" source="Trier" target="Bonn" directed="true"/>
  </graph>
</graphml>"""
GML = """# Parallel links, with no `multigraph 1`
Creator "an editor"
graph [
  node [ id 0 label "K&#246;ln" graphics [ x 1 ] ] node [ id 1 label "Bonn" ] node [ id 2 label "Trier" ]
  group [ name "rhine" availability 0.999 ]
  edge [ source 0 target 1 availability 0.99 groups "rhine" ]
  edge [ source 0 target 1 availability 9.8E-1 groups "rhine" ]
  edge [ source 2 target 1 availability .9 one_way 1 ]
]"""
SPREADSHEET = """Links, as of March
 From ;To;Availability (%);One way;Duct

;;99,9;;rhine
Köln;Bonn;99;no;rhine
KÖLN; bonn ;98,0 %;;RHINE
Trier;Bonn;90;Yes;
"""
EXPECTED = [
    ("node", "Köln", None, ()),
    ("node", "Bonn", None, ()),
    ("node", "Trier", None, ()),
    ("link", "Köln-Bonn#1", 0.99, ("rhine",)),
    ("link", "Köln-Bonn#2", 0.98, ("rhine",)),
    ("link", "Trier>Bonn", 0.9, ()),
    ("group", "rhine", 0.999, ()),
]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "topology"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_topology(path, **options)

    return read


def described(topology):
    return [(each.kind, each.name, each.availability, each.groups) for each in topology.elements]


@pytest.mark.parametrize(
    "content", [CSV, JSON, GRAPHML, GML, SPREADSHEET], ids=["csv", "json", "graphml", "gml", "typed"]
)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: gzip.compress(text.encode()),
    ],
    ids=["plain", "bom", "utf-16", "windows", "gzip"],
)
def test_every_format_gives_the_same_topology(read, content, save):
    topology = read(save(content))
    assert described(topology) == EXPECTED
    assert [(link.source, link.target, link.one_way) for link in topology.links] == [(0, 1, 0), (0, 1, 0), (2, 1, 1)]


def test_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "links.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["From", "To", "Availability %", "MTTR (h)"], [1, 2, 0.999, 1.5]]):
            sheet.write_row(number, 0, row)
    link = read_topology(tmp_path / "links.xlsx").elements[2]
    assert (link.name, link.availability, link.frequency) == ("1-2", 0.999, pytest.approx(0.001 / 5_400))


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "write", [nx.generate_gml, nx.generate_graphml, lambda graph: [json.dumps(nx.node_link_data(graph, edges="edges"))]]
)
def test_what_networkx_writes(read, kind, write):
    graph = kind()
    graph.add_node("Zürich & Co", availability=0.5)
    graph.add_edge("Zürich & Co", "Bern", availability=0.9)
    graph.add_edge("Zürich & Co", "Bern", availability=0.8, connection="zrh-brn")
    topology = read("\n".join(write(graph)))
    first = f"Zürich & Co{'>' if graph.is_directed() else '-'}Bern"
    assert [each[1:3] for each in described(topology)] == [
        ("Zürich & Co", 0.5),
        ("Bern", None),
        (first, 0.9),
        ("zrh-brn", 0.8),
    ]


def test_a_code_page_is_declared_or_given(read):
    assert read(GRAPHML.replace("UTF-8", "cp1251").replace("Köln", "Киев").encode("cp1251")).name_of(0) == "Киев"
    foreign = CSV.replace("Köln", "Киев").encode("cp1251")
    assert read(foreign, options=TableOptions(encoding="cp1251")).name_of(0) == "Киев"
    with pytest.raises(AvailmonError, match="`encoding` option"):
        read(foreign)


def test_rows_describe_nodes_and_any_two_figures_give_the_third(read):
    topology = read("node,source,target,availability,mtbf,mttr\nA,,,0.5,,\n,A,B,,99h,1h\n,A,B,0.99,,1h\n,A,B,99%,99 h,")
    assert topology.elements[0].availability == 0.5
    assert [(link.availability, link.frequency) for link in topology.elements[2:]] == [
        pytest.approx((0.99, 1 / 360_000))
    ] * 3


def test_names_and_ids_both_find_an_element(read):
    topology = read(JSON)
    assert topology.find("7", "node") == topology.find("köln") == 0
    assert topology.find("Bonn-Trier") == 5
    with pytest.raises(AvailmonError, match="could mean any of link:Köln-Bonn#1, link:Köln-Bonn#2"):
        topology.find("Köln-Bonn")
    with pytest.raises(AvailmonError, match="did you mean 'Trier'"):
        topology.find("Treir")


def test_demands_come_from_the_topology_or_a_list(read, tmp_path):
    assert read(JSON[:-1] + ', "demands": {"7": {"9": 2.5}}}').demands == {(0, 2): 2.5}
    (tmp_path / "demands.csv").write_text("From;To;Channels\nKöln;Trier;30\nköln;trier;1\n")
    assert read(CSV, demands=tmp_path / "demands.csv").demands == {(0, 2): 31}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("A,B,0.9\n", "needs the columns source, target"),
        ("source,target\n", "has no links"),
        ("source,target\nA,\n", "topology:2: `target` is missing"),
        ("source,target,availability\nA,B,99.9\n", "topology:2: availability: .* write 99.9%"),
        ("source,target,availability\nA,B,0,9\n", "topology:2: the row has 4 cells"),
        ("source,target,mttr\nA,B,4\n", "mttr: '4' is not a time with a unit"),
        ("source,target,one_way\nA,B,maybe\n", "neither true nor false"),
        (CSV + "A,B,1,,rhine,0.5\n", "topology:5: the group 'rhine' was given 0.999 before"),
        (JSON.replace('"8"', '"Bon"'), r"links\[1\]: its target 'Bon' is not a node: did you mean 'Bonn'"),
        (JSON.replace('"id": 9', '"id": 8'), r"nodes\[2\]: the node '8' is described twice"),
        (JSON.replace("0.99", "NaN"), "nan is not a probability"),
        (JSON.replace("0.99", "-0.5"), "not a probability"),
        (JSON.replace("Trier", "a\\u001b[2J"), "control character"),
        (JSON[:-9], "not valid JSON"),
        ("{}", "needs a list of `links` or `edges`"),
        ("[" * 100_000, "nested too deeply"),
        (GRAPHML[:-20], "not valid XML"),
        ('<!DOCTYPE g [<!ENTITY a "a">]><g>&a;</g>', "entities are not read"),
        ("<html></html>", "expected GraphML"),
        (GML[:-1], "topology:3: not valid GML"),
        (GML.replace("id 1", "id ]"), "topology:4: not valid GML"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_is_refused_with_its_place(read, content, message):
    with pytest.raises(AvailmonError, match=message):
        read(content)


@pytest.mark.parametrize("content", [CSV, JSON, GRAPHML, GML], ids=["csv", "json", "graphml", "gml"])
def test_too_many_elements_are_refused(read, monkeypatch, content):
    monkeypatch.setattr(files, "MAX_ELEMENTS", 2)
    with pytest.raises(AvailmonError, match="more than the limit of 2"):
        read(content)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([CSV, JSON, GRAPHML, GML]),
    st.integers(0, 900),
    st.integers(0, 12),
    st.sampled_from(["", "[", "]", '"', ",", "\n", "null", "[1]", "{}", "1e999", "\0", "\\ud800", " id 1 id 2 ", "&"]),
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, content, start, length, patch):
    path, start = tmp_path_factory.getbasetemp() / "damaged", start % len(content)
    path.write_text(content[:start] + patch + content[start + length :])
    with suppress(AvailmonError):
        topology = read_topology(path)
        assert all(max(link.source, link.target) in topology.nodes for link in topology.links)
        assert all(0 <= (element.availability or 0) <= 1 for element in topology.elements)
