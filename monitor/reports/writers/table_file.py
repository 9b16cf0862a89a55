"""The report for a terminal."""

from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from monitor.reports import tables
from monitor.reports.columns import Unit
from monitor.reports.document import summary, words
from monitor.reports.document.elements import Element, Grid, Heading, Notice, Text
from monitor.reports.model import Report, Row, name_of, rows_of
from monitor.reports.shared_risk import shared_risk_text
from monitor.reports.shown import NOTHING, against, count, duration, exact_duration, percent, plain
from monitor.reports.writers import Options, TableName

_HEADINGS = ("AR", "Coverage", "Unavailable", "Outages", "MTBSO", "MTTR", "SLA", "Budget left", "Verdict", "Credit")


def write(report: Report, options: Options) -> bytes:
    elements: list[Element] = [Text(f"{words.audience(report)}, {words.span(report, report['timezone'])}")]
    elements += [Text(words.status(report))] if report["issue"] else []
    elements += words.cautions(report)
    elements += _figures(report) if options.table == TableName.FIGURES else _other(tables.TABLES[options.table](report))
    return as_text(elements).encode()


def as_text(elements: Iterable[Element]) -> str:
    lines: list[str] = []
    for element in elements:
        if isinstance(element, Grid):
            lines += ["", *_aligned(element), ""]
        elif isinstance(element, Heading):
            lines += ["", plain(element.text) + ":"]
        elif isinstance(element, Text | Notice):
            lines.append(plain(element.text))
    return "\n".join(lines).replace("\n\n\n", "\n\n").strip("\n") + "\n"


def _figures(report: Report) -> Iterator[Element]:
    yield from summary.revision_notices(report)
    for kind, rows in (("Connection", report["connections"]), ("Service", report["services"])):
        if rows:
            yield Grid("lrrrrrrlrlr", (kind, *_HEADINGS), list(map(_cells, rows)))
    if services := report["services"]:
        compared = [(row["service"], percent(row["ar"], 7), percent(row["predicted_ar"], 7)) for row in services]
        yield Grid("lrr", ("Service", "Measured AR", "Predicted from its members"), compared)
    for service in services:
        for risk in service["shared_risk"] or ():
            yield Text(f"Shared risk in {service['service']}: {shared_risk_text(risk)}")
    for row in rows_of(report):
        if row["verdict"] == "breached":
            window = " over 365 days" * (words.judged(row) is not row)
            yield Text(f"Breached{window}: {name_of(row)}, {words.shortfall(row)}.")
    if silent := [row["connection"] for row in report["connections"] if row["silence"].get("near")]:
        yield Text(words.silence_note(silent))
    yield Text(summary.headline(report))
    mean = report["network"]["ar"]
    worst = f" (worst: {', '.join(report['worst_connections'][:3])})" if report["worst_connections"] else ""
    yield Text(f"Network AR: {'no data' if mean is None else percent(mean)}{worst}")
    yield from summary.changes(report)


def _cells(row: Row) -> tuple[str, ...]:
    measured = row["ar"] is not None
    return (
        name_of(row),
        against(row["ar"], words.target(row)),
        percent(row["coverage"], 2),
        exact_duration(row["unavailable_seconds"] if measured else None),
        count(row["outages"] if measured else None),
        duration(row["mtbso_seconds"]),
        duration(row["mttr_seconds"]),
        row["sla"] or NOTHING,
        duration(row["budget_remaining_seconds"]),
        words.verdict(row).text if row["verdict"] else NOTHING,
        words.credit(row).text,
    )


def _other(table: tables.Table) -> Iterator[Element]:
    columns = [column for column in table.columns if column.unit != Unit.TIME and column.key != "kind"]
    layout = "".join("r" if column.unit in (Unit.SECONDS, Unit.COUNT, Unit.RATIO) else "l" for column in columns)
    lines = list(zip(*(table.texts(column.key) for column in columns), strict=True))
    yield Grid(layout, [column.heading for column in columns], lines) if lines else Text(f"{table.title}: none.")


def _aligned(grid: Grid) -> Iterator[str]:
    rows = [[plain(str(cell)) for cell in row] for row in (grid.headings, *grid.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padded = (
            " " * (width - cell_len(text)) + text if side == "r" else text + " " * (width - cell_len(text))
            for text, width, side in zip(row, widths, grid.layout, strict=True)
        )
        yield "  ".join(padded).rstrip()
