"""The report for a terminal."""

from collections.abc import Iterator, Sequence

from monitor.reports.build import Report
from monitor.reports.rows import Row
from monitor.reports.shared_risk import shared_risk_text
from monitor.reports.shown import NOTHING, duration, percent

_HEADINGS = ("AR", "Coverage", "Unavailable", "Outages", "MTBSO", "MTTR", "SLA", "Budget left", "Verdict")


def as_table(report: Report) -> str:
    lines = [f"{report['from']} to {report['to']}" + " (provisional)" * report["provisional"]]
    for kind in ("connection", "service"):
        if rows := report[f"{kind}s"]:
            lines += ["", *_aligned([(kind.capitalize(), *_HEADINGS), *((row[kind], *_cells(row)) for row in rows)])]
    if services := report["services"]:
        compared = [(row["service"], percent(row["ar"], 7), percent(row["predicted_ar"], 7)) for row in services]
        lines += ["", *_aligned([("Service", "Measured AR", "Predicted from its members"), *compared])]
    for row in services:
        lines += [f"Shared risk in {row['service']}: {shared_risk_text(risk)}" for risk in row["shared_risk"] or ()]
    return "\n".join([*lines, "", f"Network AR: {percent(report['network']['ar'])}", ""])


def _cells(row: Row) -> Sequence[str]:
    return (
        percent(row["ar"]),
        percent(row["coverage"], 2),
        duration(row["unavailable_seconds"]),
        str(row["outages"]),
        duration(row["mtbso_seconds"]),
        duration(row["mttr_seconds"]),
        row["sla"] or NOTHING,
        duration(row["budget_remaining_seconds"]),
        (row["verdict"] or NOTHING).replace("_", " "),
    )


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
