"""The report for a terminal."""

from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from monitor.reports import tables
from monitor.reports.build import KINDS, Report, name_of, rows_of
from monitor.reports.columns import Unit
from monitor.reports.document import summary, words
from monitor.reports.document.blocks import Block, Grid, Heading, Notice, Text
from monitor.reports.rows import Row
from monitor.reports.shared_risk import shared_risk_text
from monitor.reports.shown import NOTHING, against, count, duration, exact_duration, percent, plain
from monitor.reports.writers import Options, TableName

_HEADINGS = ("AR", "Coverage", "Unavailable", "Outages", "MTBSO", "MTTR", "SLA", "Budget left", "Verdict", "Credit")


def write(report: Report, options: Options) -> bytes:
    blocks: list[Block] = [Text(f"{words.audience(report)}, {words.span(report, report['timezone'])}")]
    blocks += [Text(words.status(report))] if report["issue"] else []
    blocks += words.cautions(report)
    blocks += _figures(report) if options.table == TableName.FIGURES else _other(tables.TABLES[options.table](report))
    return as_text(blocks).encode()


def as_text(blocks: Iterable[Block]) -> str:
    lines: list[str] = []
    for block in blocks:
        if isinstance(block, Grid):
            lines += ["", *_aligned(block), ""]
        elif isinstance(block, Heading):
            lines += ["", plain(block.text) + ":"]
        elif isinstance(block, Text | Notice):
            lines.append(plain(block.text))
    return "\n".join(lines).replace("\n\n\n", "\n\n").strip("\n") + "\n"


def _figures(report: Report) -> Iterator[Block]:
    yield from summary.revision_notices(report)
    for kind in KINDS:
        if rows := report[f"{kind}s"]:
            yield Grid("lrrrrrrlrlr", (kind.capitalize(), *_HEADINGS), list(map(_cells, rows)))
    if services := report["services"]:
        compared = [(row["service"], percent(row["ar"], 7), percent(row["predicted_ar"], 7)) for row in services]
        yield Grid("lrr", ("Service", "Measured AR", "Predicted from its members"), compared)
    for row in services:
        yield from (Text(f"Shared risk in {row['service']}: {shared_risk_text(r)}") for r in row["shared_risk"] or ())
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
    measured = row if row["ar"] is not None else {}
    return (
        name_of(row),
        against(row["ar"], row["terms"]["availability"] if row["terms"] else None),
        percent(row["coverage"], 2),
        exact_duration(measured.get("unavailable_seconds")),
        count(measured.get("outages")),
        duration(row["mtbso_seconds"]),
        duration(row["mttr_seconds"]),
        row["sla"] or NOTHING,
        duration(row["budget_remaining_seconds"]),
        words.verdict(row).text if row["verdict"] else NOTHING,
        words.credit(row).text,
    )


def _other(table: tables.Table) -> Iterator[Block]:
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
