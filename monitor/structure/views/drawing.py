"""Where the nodes and links of a topology go in a picture."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import networkx as nx
import numpy as np

from monitor.structure.topology import Topology

MAX_NODES = 300
MAX_LINKS = 3_000
WIDTH = 960
_MAX_HEIGHT = 1_000
_MARGIN_X, _MARGIN_Y = 80, 44
_PARALLEL_GAP = 40
_LETTER_WIDTH, _LINE_HEIGHT = 7, 13
_LONGEST_LABEL = 24


@dataclass(frozen=True)
class Curve:
    element: int
    path: str
    # The middle of the curve and its direction there, as an SVG transform.
    middle: str
    one_way: bool


@dataclass(frozen=True)
class Label:
    text: str
    # Its centre, from its node.
    dx: float
    dy: float


@dataclass(frozen=True)
class Drawing:
    height: int
    points: list[tuple[float, float]]
    labels: list[Label]
    curves: list[Curve]


def draw(topology: Topology) -> Drawing | None:
    """None for a network too large to read in one picture."""
    if len(topology.nodes) > MAX_NODES or len(topology.links) > MAX_LINKS:
        return None
    places = _stated_places(topology) if len(topology.positions) == len(topology.nodes) else _spread_places(topology)
    places -= places.min(axis=0)
    extent = np.maximum(places.max(axis=0), 1e-9)
    tallest = min(_MAX_HEIGHT, 200 + 30 * len(places))
    scale = min((WIDTH - 2 * _MARGIN_X) / extent[0], (tallest - 2 * _MARGIN_Y) / extent[1])
    height = round(extent[1] * scale) + 2 * _MARGIN_Y
    left = (WIDTH - extent[0] * scale) / 2
    points = [(round(left + x * scale, 1), round(height - _MARGIN_Y - y * scale, 1)) for x, y in places.tolist()]

    totals = Counter(frozenset((link.source, link.target)) for link in topology.links)
    drawn: dict[frozenset[int], int] = defaultdict(int)
    curves = []
    for link in topology.links:
        ends = frozenset((link.source, link.target))
        bend = (drawn[ends] - (totals[ends] - 1) / 2) * _PARALLEL_GAP * (1 if link.source < link.target else -1)
        drawn[ends] += 1
        (x1, y1), (x2, y2) = points[link.source], points[link.target]
        angle = math.atan2(y2 - y1, x2 - x1)
        x, y, dx, dy = (x1 + x2) / 2, (y1 + y2) / 2, -math.sin(angle) * bend, math.cos(angle) * bend
        middle = f"translate({x + dx / 2:.1f} {y + dy / 2:.1f}) rotate({math.degrees(angle):.0f})"
        curves.append(Curve(link.element, f"M{x1} {y1}Q{x + dx:.1f} {y + dy:.1f} {x2} {y2}", middle, link.one_way))
    return Drawing(height, points, _labels(topology, points), curves)


def _labels(topology: Topology, points: list[tuple[float, float]]) -> list[Label]:
    """Each goes on the side of its node where it covers least."""
    # Boxes, as their centres and half sizes.
    taken: list[tuple[float, ...]] = [(x, y, 9.0, 9.0) for x, y in points]
    taken += [(*np.mean([points[link.source], points[link.target]], axis=0), 4.0, 4.0) for link in topology.links]
    labels = []
    for name, (x, y) in zip(topology.names_of(topology.nodes), points, strict=True):
        text = name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
        half = np.array([len(text) * _LETTER_WIDTH, _LINE_HEIGHT]) / 2
        sides = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -0.7), (-1, -0.7), (1, 0.7), (-1, 0.7)]) * (half + 11)
        centres, boxes = sides + np.array([x, y]), np.array(taken)
        overlaps = np.maximum(half + boxes[:, 2:] - np.abs(centres[:, None] - boxes[:, :2]), 0)
        off_the_page = np.abs(centres[:, 0] - WIDTH / 2) + half[0] > WIDTH / 2
        best = int(np.argmin(overlaps.prod(axis=2).sum(axis=1) + off_the_page * 1e6))
        taken.append((*centres[best], *half))
        labels.append(Label(text, *sides[best].round(1).tolist()))
    return labels


def _stated_places(topology: Topology) -> np.ndarray:
    places = np.array([topology.positions[node] for node in topology.nodes], dtype=float)
    if not np.ptp(places, axis=0).any():
        return _spread_places(topology)
    # Degrees of longitude shrink towards the poles.
    if (np.abs(places) <= (180, 85)).all():
        places[:, 0] *= math.cos(math.radians(places[:, 1].mean()))
    return places


def _spread_places(topology: Topology) -> np.ndarray:
    """Stress majorisation: distances on paper follow hop counts. networkx's own needs SciPy."""
    size = len(topology.nodes)
    graph = nx.empty_graph(size)
    graph.add_edges_from((link.source, link.target) for link in topology.links)
    hops = nx.floyd_warshall_numpy(graph)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(size) - 1 / size
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    places = np.random.default_rng(0).normal(0, 0.01, (size, 2))
    if size > 1:
        places += vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(100):
        pull = weights * hops / np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-9)
        places = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ places
    return places
