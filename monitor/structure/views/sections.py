"""A network analysis in the operator's words: the sections that both the terminal and the page show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor.parsing.printing import harmless
from monitor.structure.analysis import Document
from monitor.structure.views.probability import figure, percent, span

_MOST_NAMES = 8
_MOST_MATRIX_COLUMNS = 8


@dataclass(frozen=True)
class Section:
    title: str
    rows: Sequence[Sequence[str]]
    # A heading that starts with ">" stands over numbers.
    headings: Sequence[str] = ()
    remark: str = ""


def sections(document: Document, top: int) -> list[Section]:
    """Each list is cut to its `top` rows."""
    found = [Section(_title(document), list(_summary(document)))]
    if document["bounds"]["upper"]:
        found += [
            _cuts(document, "Single points of failure", "single_points_of_failure", "single_points_complete", top),
            _cuts(document, "Two-element cuts", "two_element_cuts", "two_element_cuts_complete", top),
        ]
    if document["ranking"]:
        found.append(_ranking(document, top))
    if (disjoint := document.get("disjoint_routes")) and disjoint["routes"]:
        rows = [(" > ".join(route["nodes"]), percent(route["availability"])) for route in disjoint["routes"]]
        remark = f"These alone give {percent(disjoint['lower_bound'])}, which is a lower bound."
        found.append(_listed("Disjoint routes", ("Route", ">Availability"), rows, top, remark))
    for key, bound in (("minimal_paths", "upper_bound"), ("minimal_cuts", "lower_bound")):
        if document.get(key):
            found.append(_minimal(key, document[key], bound, top))
    if document.get("matrix"):
        found += _matrix(document, top)
    if measured := [each for each in document["elements"] if each["measured"]]:
        found.append(_measured(document, measured, top))
    return found


def print_table(document: Document, top: int, console: Console) -> None:
    for number, section in enumerate(sections(document, top)):
        console.print(Text("\n" * bool(number) + harmless(section.title), "bold"))
        table = Table(box=None, show_header=bool(section.headings), header_style="underline", padding=(0, 0, 0, 2))
        for heading in section.headings or ("", ""):
            justify = "right" if heading.startswith(">") else "left"
            table.add_column(Text(harmless(heading.removeprefix(">"))), justify=justify, overflow="fold")  # type: ignore[arg-type]
        for row in section.rows:
            table.add_row(*map(Text, map(harmless, row)))
        if section.rows:
            console.print(table)
        if section.remark:
            console.print(Text(f"  {harmless(section.remark)}"))
    for note in document["notes"]:
        console.print(Text(f"\nNote: {harmless(note)}"))


def matrix_values(matrix: Document) -> Document:
    """The exact figures, or else the lower bounds."""
    return matrix if matrix["exact"] else matrix["lower"]


def _title(document: Document) -> str:
    if document["measure"] != "pair":
        return f"{document['topology']}: all nodes joined"
    return f"{document['topology']}: {document['from']} to {document['to']}{_terms(document)}"


def _terms(document: Document) -> str:
    most = document["max_transit"]
    limit = "" if most is None else f", through at most {most} transit node{'s' * (most != 1)}"
    return limit + ", counting the end nodes" * document["count_ends"]


def _summary(document: Document) -> Iterator[tuple[str, str]]:
    name = "Probability of surviving" if document["survival"] else "Availability"
    if document.get("lost"):
        yield "Lost", _names(document["lost"])
    if "cut_off" in document:
        origin = f" from {document['from']}" if document["from"] else ""
        yield f"Cut off{origin}", _names(document["cut_off"], 10 * _MOST_NAMES) or "nothing"
    yield name, _availability(document)
    if "before_loss" in document:
        yield "Before the loss", _availability(document["before_loss"])
    if document["downtime_seconds_per_year"] is not None:
        yield "Expected downtime", f"{span(document['downtime_seconds_per_year'])} a year"
    elif not document["survival"]:
        least, most = (span((1 - document["bounds"][end]) * 365 * 86_400) for end in ("upper", "lower"))
        yield "Expected downtime", f"between {least} and {most} a year (bounds)"
    if document["mtbso_seconds"] is not None:
        yield "Expected outages", f"{figure(document['outage_intensity'])} a year"
        yield "MTBSO", span(document["mtbso_seconds"])
        yield "MTTR", span(document["mttr_seconds"])
    if document.get("operational_availability") is not None:
        yield f"Up now and for {span(document['mission_seconds'])}", percent(document["operational_availability"])


def _availability(figures: Document) -> str:
    if not figures["exact"]:
        return f"between {percent(figures['bounds']['lower'])} and {percent(figures['bounds']['upper'])} (bounds)"
    # Past sixteen nines a float is 1, but the unavailability still tells.
    return percent(min(figures["availability"], 1 - 1e-15) if figures["unavailability"] else figures["availability"])


def _names(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def _listed(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], top: int, remark: str = "") -> Section:
    more = f"And {len(rows) - top:,} more: --top shows them. " * (len(rows) > top)
    return Section(title, rows[:top], headings, (more + remark).strip() or "None." * (not rows))


def _loss(document: Document, share: float, seconds: float | None) -> str:
    return percent(share) if document["survival"] else span(seconds)


def _cuts(document: Document, title: str, key: str, complete: str, top: int) -> Section:
    columns = 2 if document["measure"] == "pair" else 3
    rows = [
        (
            " + ".join(f"{kind} {name}" for kind, name in zip(cut["kinds"], cut["elements"], strict=True)),
            _loss(document, cut["probability"], cut["downtime_seconds_per_year"]) if cut["probability"] else "-",
            _names(cut["cut_off"]),
        )[:columns]
        for cut in document[key]
    ]
    headings = ("If this fails", ">Probability" if document["survival"] else ">Down a year", "Cuts off")[:columns]
    remark = "" if document[complete] else "The search stopped at the work limit, so there may be others."
    return _listed(title, headings, rows, top, remark)


def _ranking(document: Document, top: int) -> Section:
    rows = [
        (
            f"{each['kind']} {each['element']}",
            percent(each["availability"]),
            _loss(document, each["gain"], each["downtime_saved_seconds_per_year"]),
            f"{each['share_of_downtime']:.1%}",
        )
        for each in document["ranking"]
    ]
    gain = (">Gain", ">Of the risk") if document["survival"] else (">Saves a year", ">Of the downtime")
    return _listed("What to fix first", ("If this never failed", ">Now", *gain), rows, top)


def _minimal(key: str, found: Document, bound: str, top: int) -> Section:
    if found["complete"]:
        remark = f"Their {bound.replace('_', ' ')} on the availability is {percent(found[bound])}."
    else:
        remark = f"There are too many to list. These are all that have up to {found['up_to_size']} elements."
    rows = [(str(len(members)), ", ".join(members)) for members in found["sets"]]
    return _listed(f"{key.replace('_', ' ').capitalize()} ({len(rows):,})", (">Size", "Elements"), rows, top, remark)


def _matrix(document: Document, top: int) -> Iterator[Section]:
    matrix = document["matrix"]
    values, nodes = matrix_values(matrix), matrix["nodes"]
    label = "" if matrix["exact"] else " (lower bounds)"
    means = [("Mean", percent(values["mean"]))]
    if values["weighted_mean"] is not None:
        means.append(("Mean, weighted by demand", percent(values["weighted_mean"])))
    yield Section(f"All pairs{_terms(document)}{label}", means)
    pairs = values["pairs"]
    if len(nodes) <= _MOST_MATRIX_COLUMNS:
        grid = [(node, *map(percent, row)) for node, row in zip(nodes, pairs, strict=True)]
        yield Section(f"Each pair{label}", grid, ("From", *(f">{node}" for node in nodes)))
    else:
        places = range(len(nodes))
        worst = sorted((pairs[a][b], a, b) for a in places for b in places if a < b or pairs[a][b] != pairs[b][a])
        rows = [(nodes[a], nodes[b], percent(value)) for value, a, b in worst]
        yield _listed(f"The weakest pairs{label}", ("From", "To", ">Availability"), rows, top)
    reach = [(node, percent(value)) for value, node in sorted(zip(values["node_to_network"], nodes, strict=True))]
    remark = "An optimistic estimate: it takes a node's pairs to fail independently."
    yield _listed(f"Node to network{label}", ("Node", ">Estimate"), reach, top, remark)


def _measured(document: Document, elements: list[Document], top: int) -> Section:
    found = sorted(
        ((f"{each['kind']} {each['name']}", each["measured"]) for each in elements), key=lambda e: e[1]["ar"]
    )
    rows = [
        (name, percent(own["ar"]), str(own["outages"]), span(own["mtbso_seconds"]), span(own["mttr_seconds"]))
        for name, own in found
    ]
    title = f"As measured from {document['period']['from']} to {document['period']['to']}"
    return _listed(title, ("Element", ">AR", ">Outages", ">MTBSO", ">MTTR"), rows, top)
