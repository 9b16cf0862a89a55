"""A network analysis as one HTML file that needs nothing else."""

import math
from collections import defaultdict
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor.structure.analysis import Document
from monitor.structure.topology import Topology
from monitor.structure.views import drawing
from monitor.structure.views.probability import percent
from monitor.structure.views.sections import matrix_values, sections

_SHADES = 7
_MOST_NINES = 15
_MOST_MARKED = 3
_MOST_NODES_WITH_FIGURES = 20


def render_page(topology: Topology, document: Document, top: int) -> str:
    environment = Environment(
        loader=PackageLoader("monitor.structure.views"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    summary, *others = sections(document, top)
    marks = _marks(document)
    return environment.get_template("network.html").render(
        summary=summary,
        sections=others,
        notes=document["notes"],
        drawing=drawing.draw(topology),
        limits=drawing,
        elements=[
            each | marks[each["kind"], each["name"]] | {"shown": percent(each["availability"])}
            for each in document["elements"]
        ],
        heat_map=_heat_map(document["matrix"]) if document["matrix"] else None,
    )


def _marks(document: Document) -> dict[tuple[str, str], dict[str, Any]]:
    """What the drawing points out about each element. A link or node shows its groups' marks too."""
    marks: dict[tuple[str, str], dict[str, Any]] = defaultdict(lambda: {"state": "", "rank": None})
    for end in filter(None, (document["from"], document["to"])):
        marks["node", end]["state"] = "end"
    for name in document.get("cut_off", ()):
        marks["node", name]["state"] = "cut-off"
    for cut in document["single_points_of_failure"]:
        if marks[cut["kinds"][0], cut["elements"][0]]["state"] != "end":
            marks[cut["kinds"][0], cut["elements"][0]]["state"] = "single"
    links = [each for each in document["ranking"] or () if each["kind"] == "link"]
    for rank, link in enumerate(links[:_MOST_MARKED], 1):
        marks["link", link["element"]]["rank"] = rank
    for element in document["elements"]:
        own = marks[element["kind"], element["name"]]
        if element["lost"]:
            own["state"] = "lost"
        elif not own["state"] and any(marks["group", name]["state"] == "single" for name in element["groups"]):
            own["state"] = "single"
    return marks


def _nines(availability: float) -> float:
    return abs(math.log10(max(1 - availability, 10**-_MOST_NINES)))


def _heat_map(matrix: Document) -> dict[str, Any]:
    """Shades run from the best pair to the worst in nines, since 99.9% and 99.999% look alike on a linear scale."""
    pairs = matrix_values(matrix)["pairs"]
    values = [cell for row in pairs for cell in row if cell is not None]
    worst, best = _nines(min(values)), _nines(max(values))

    def cell(value: float) -> dict[str, Any]:
        shade = round((best - _nines(value)) / (best - worst) * (_SHADES - 1)) if best - worst > 1e-6 else 0
        return {"shade": shade, "nines": f"{math.floor(_nines(value) * 10 + 1e-6) / 10:.1f}", "shown": percent(value)}

    return {
        "exact": matrix["exact"],
        "nodes": matrix["nodes"],
        "rows": [[None if value is None else cell(value) for value in row] for row in pairs],
        "shades": range(_SHADES),
        "best": percent(max(values)),
        "worst": percent(min(values)),
        "roomy": len(pairs) <= _MOST_NODES_WITH_FIGURES,
    }
