"""Topology files, told apart by their content: node-link JSON, GraphML, GML, or an edge list in CSV or xlsx.

Each becomes a `Draft`, which `building` checks. GraphML and GML are not read with networkx, which refuses one-way
links among two-way ones and undeclared parallel links, and forgets which end of a link came first.
"""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from monitor.config.reading import TableOptions
from monitor.parsing import limits, text
from monitor.parsing.cells import Cell, Spelling, words
from monitor.parsing.tables import Layout, read_tables
from monitor.parsing.text import UnreadableError
from monitor.structure import attributes

MAX_FILE_BYTES = 32 * limits.MIB
MAX_ELEMENTS = 50_000

_EDGE_LIST = Layout(("source", "target"), frozenset(attributes.KEYS), attributes.ALIASES)
_DEMAND_LIST = Layout(
    ("source", "target", "demand"),
    aliases={**attributes.ALIASES, "channels": "demand", "weight": "demand", "traffic": "demand"},
)
_HEAD_BYTES = 64 * limits.KIB
_GML_START = re.compile(rb"^[ \t]*graph\s*\[", re.MULTILINE)
_GML_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[^\s\[\]"]+|\S')


class Entry(NamedTuple):
    place: str
    given: dict[str, Any]


class Demand(NamedTuple):
    place: str
    source: Any
    target: Any
    weight: Any


@dataclass
class Draft:
    name: str
    directed: bool = False
    nodes: list[Entry] = field(default_factory=list)
    links: list[Entry] = field(default_factory=list)
    groups: list[Entry] = field(default_factory=list)
    demands: list[Demand] = field(default_factory=list)
    # An edge list need not list its nodes. In other files, an end that is not listed is a slip.
    open_ended: bool = False

    def check_size(self) -> Draft:
        if len(self.nodes) + len(self.links) + len(self.groups) > MAX_ELEMENTS:
            raise UnreadableError(f"{self.name}: more than the limit of {MAX_ELEMENTS:,} nodes, links and groups")
        return self


def read_draft(path: Path, options: TableOptions) -> Draft:
    name = str(path)
    if path.exists() and not path.is_file():
        raise UnreadableError(f"{name}: not a regular file")
    with text.open_bytes(path) as stream:
        head, _ = text.peek(text.narrowed(text.unpacked(text.chunks_of(stream), name), options.encoding), _HEAD_BYTES)
    head = head[:_HEAD_BYTES].lstrip()
    if not head:
        raise UnreadableError(f"{name}: the file is empty")
    if head.startswith((b"{", b"[")):
        return _node_link(text.read_text(path, options.encoding, MAX_FILE_BYTES), name).check_size()
    if head.startswith(b"<"):
        encoding = options.encoding or _declared_encoding(head, name)
        return _graphml(text.read_text(path, encoding, MAX_FILE_BYTES).lstrip(), name).check_size()
    if _GML_START.search(head):
        return _gml(text.read_text(path, options.encoding, MAX_FILE_BYTES), name)
    return _edge_list(path, options)


def _declared_encoding(head: bytes, name: str) -> str | None:
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", head)
    try:
        encoding = TableOptions(encoding=declared[1].decode()).encoding if declared else None
    except ValueError:
        raise UnreadableError(f"{name}: its XML declaration names an unknown encoding") from None
    # Unicode shows in the bytes, and editors that save as something else leave the declaration alone.
    return None if encoding is None or encoding.startswith("utf") else encoding


def read_demands(path: Path, options: TableOptions) -> list[Demand]:
    demands = []
    for table in read_tables(path, _DEMAND_LIST, options):
        for row, values in table.values({"source": _words, "target": _words, "demand": Spelling.number}):
            if isinstance(values, str):
                raise UnreadableError(f"{row.place}: {values}")
            demands.append(Demand(row.place, values.get("source"), values.get("target"), values.get("demand")))
            if len(demands) > 2 * MAX_ELEMENTS:
                raise UnreadableError(f"{path}: more than the limit of {2 * MAX_ELEMENTS:,} demands")
    return demands


def _words(_spelling: Spelling, cell: Cell) -> str:
    return words(cell)


def _edge_list(path: Path, options: TableOptions) -> Draft:
    draft = Draft(str(path), open_ended=True)
    for table in read_tables(path, _EDGE_LIST, options):
        in_percent = {name for name, heading in zip(table.columns, table.headings, strict=True) if "%" in heading}
        converters = {name: Spelling.number if name in attributes.TIMES else _words for name in table.columns}
        converters |= {"mtbso": _words, "mttr": _words}
        for row, given in table.values(converters):
            if isinstance(given, str):
                raise UnreadableError(f"{row.place}: {given}")
            for name in in_percent.intersection(given, attributes.RATIOS):
                given[name] = attributes.under_percent_heading(given[name])
            if "node" in given and given.keys().isdisjoint(("source", "target")):
                draft.nodes.append(Entry(row.place, {"id": given.pop("node"), **given}))
            elif "groups" in given and given.keys().isdisjoint(("source", "target")):
                draft.groups.append(Entry(row.place, {"name": given.pop("groups"), **given}))
            else:
                draft.links.append(Entry(row.place, given))
            draft.check_size()
    return draft


def _node_link(content: str, name: str) -> Draft:
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise UnreadableError(f"{name}:{error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise UnreadableError(f"{name}: the JSON is nested too deeply, or holds an endless number") from None
    if isinstance(document, list):
        document = {"links": document}
    document = {key.strip().lower(): value for key, value in document.items()}
    graph = (document["graph"] if isinstance(document.get("graph"), dict) else {}) | document
    key = "edges" if "edges" in graph else "links"
    if key not in graph:
        raise UnreadableError(f"{name}: a topology in JSON needs a list of `links` or `edges`")
    nodes = list(_entries(graph.get("nodes"), f"{name}: nodes", "id"))
    # Nodes with no id are known by their place in the list.
    for number, node in enumerate(nodes):
        node.given.setdefault("id", number)
    return Draft(
        name,
        _directed(graph.get("directed"), name),
        nodes,
        list(_entries(graph[key], f"{name}: {key}", "name")),
        list(_entries(graph.get("groups"), f"{name}: groups", "name")),
        list(_demands(graph.get("demands"), f"{name}: demands")),
        open_ended=not nodes,
    )


def _directed(value: Any, name: str) -> bool:
    try:
        return attributes.flag(value or False)
    except ValueError as error:
        raise UnreadableError(f"{name}: directed: {error}") from None


def _entries(listed: Any, place: str, key: str) -> Iterator[Entry]:
    """From a list of objects or names, or from an object that maps names to objects or availabilities."""
    if isinstance(listed, dict):
        for name, item in listed.items():
            yield Entry(
                f"{place}[{name!r}]", {key: name, **(item if isinstance(item, dict) else {"availability": item})}
            )
    elif isinstance(listed, list):
        for number, item in enumerate(listed):
            yield Entry(f"{place}[{number}]", item if isinstance(item, dict) else {key: item})
    elif listed is not None:
        raise UnreadableError(f"{place}: expected a list")


def _demands(given: Any, place: str) -> Iterator[Demand]:
    if isinstance(given, dict) and all(isinstance(row, dict) for row in given.values()):
        for source, row in given.items():
            yield from (Demand(place, source, target, weight) for target, weight in row.items())
    elif isinstance(given, list) and all(isinstance(item, dict) for item in given):
        for item in given:
            yield Demand(place, item.get("source"), item.get("target"), item.get("demand", item.get("channels")))
    elif given is not None:
        raise UnreadableError(f"{place}: expected a list of objects with source, target and demand")


def _graphml(content: str, name: str) -> Draft:
    if "<!ENTITY" in content:
        raise UnreadableError(f"{name}: XML entities are not read; save the file without them")
    try:
        root = ElementTree.fromstring(content)
    except ElementTree.ParseError as error:
        raise UnreadableError(f"{name}: not valid XML: {error}") from None
    graphs = root.findall("{*}graph")
    if len(graphs) != 1 or root.find(".//{*}hyperedge") is not None:
        raise UnreadableError(f"{name}: expected GraphML with one <graph>, and no hyperedges")
    keys = {key.get("id"): key for key in root.iterfind("{*}key")}
    titles = {number: key.get("attr.name") for number, key in keys.items()}

    def entries(tag: str) -> Iterator[Entry]:
        defaults = {
            titles[number]: key.findtext("{*}default")
            for number, key in keys.items()
            if key.get("for", "all") in (tag, "all") and key.findtext("{*}default")
        }
        for number, item in enumerate(graphs[0].iterfind(f".//{{*}}{tag}"), 1):
            # A node with a graph inside is only a frame around other nodes.
            if item.find("{*}graph") is None:
                data = {titles.get(each.get("key"), each.get("key")): each.text for each in item.iterfind("{*}data")}
                # yEd keeps what the user typed among its drawing instructions.
                drawn = {"label": item.findtext(f"{{*}}data/*/{{*}}{tag.title()}Label")}
                given = drawn | defaults | data | item.attrib
                yield Entry(f"{name}: <{tag}> number {number}", {key: value for key, value in given.items() if key})

    return Draft(name, graphs[0].get("edgedefault") == "directed", list(entries("node")), list(entries("edge")))


def _gml(content: str, name: str) -> Draft:
    """GML is keys and values, where a value in brackets is more keys and values."""
    draft = Draft(name)
    lists = {"node": draft.nodes, "edge": draft.links, "group": draft.groups}
    stack: list[tuple[str, int, dict[str, Any]]] = [("", 1, {})]
    key: str | None = None
    line, counted = 1, 0
    for match in _GML_TOKEN.finditer(content):
        token = match[0]
        line, counted = line + content.count("\n", counted, match.start()), match.start()
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(stack) > 1:
            closed, opened_at, given = stack.pop()
            if len(stack) == 2 and closed in lists:
                lists[closed].append(Entry(f"{name}:{opened_at}", given))
                draft.check_size()
            elif len(stack) == 1 and closed == "graph":
                draft.directed = _directed(given.get("directed"), name)
        elif key is None and token[0].isalpha():
            key = token.lower()
        elif key is not None and token == "[" and len(stack) <= limits.MAX_NESTING:
            stack.append((key, line, {}))
            key = None
        elif key is not None and token not in ("[", "]", '"'):
            given, value = stack[-1][2], html.unescape(token.strip('"'))
            # A key that is repeated makes a list.
            if key in given and not isinstance(given[key], list):
                given[key] = [given[key]]
            if key in given:
                given[key].append(value)
            elif value != "_networkx_list_start":
                given[key] = value
            key = None
        else:
            raise UnreadableError(f"{name}:{line}: not valid GML: {token[:40]!r} cannot stand here")
    if len(stack) > 1 or key:
        raise UnreadableError(f"{name}:{stack[-1][1]}: not valid GML: the file ends before this is closed")
    return draft
