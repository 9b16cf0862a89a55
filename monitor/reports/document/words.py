"""Phrases that several sections of a report share."""

import calendar
from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from monitor.reports.document.elements import Marked, Notice, Tone
from monitor.reports.model import Range, RangeFigures, Report, Row, Terms, rows_of
from monitor.reports.shown import NOTHING, against, counted, exact_duration

_TONES = {"met": Tone.GOOD, "on_track": Tone.GOOD, "at_risk": Tone.WARN, "no_data": Tone.WARN, "breached": Tone.BAD}
_NAMES_LISTED = 8


def when(utc: str, zone: str) -> str:
    moment = datetime.fromisoformat(utc).astimezone(ZoneInfo(zone))
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def span(holder: Range, zone: str) -> str:
    return f"{when(holder['from'], zone)} to {when(holder['to'], zone)} ({zone})"


def period_name(month: str) -> str:
    """Anything but a month is left as it is."""
    year, _, number = month.partition("-")
    return f"{calendar.month_name[int(number)]} {year}" if number.isdigit() else month


def period_title(report: Report) -> str:
    zone = report["timezone"]
    if report["month"]:
        return period_name(report["month"])
    return " to ".join(when(edge, zone).removesuffix(" 00:00") for edge in (report["from"], report["to"]))


def audience(report: Report) -> str:
    """Whom or what the report is about."""
    selection = report["selection"]
    names = [value if key == "customer" else f"{key}: {value}" for key, value in selection["labels"]]
    names += filter(None, [some([*selection["services"], *selection["connections"]], 3)])
    return ", ".join([*names, *(f"SLA {name}" for name in selection["slas"])]) or "Whole network"


def status(report: Report) -> str:
    zone, issue, previous = report["timezone"], report["issue"], report["previous_issue"]
    if not issue:
        return f"Prepared {when(report['prepared_at'], zone)}"
    replaces = f", replacing revision {previous['revision']}" if previous else ""
    return f"Revision {issue['revision']}, issued {when(issue['issued_at'], zone)}{replaces}"


def some(names: list[str], most: int = _NAMES_LISTED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def terms_of(row: Row) -> Terms:
    """For a row that has a verdict."""
    assert row["terms"] is not None
    return row["terms"]


def target(row: Row) -> float | None:
    return row["terms"]["availability"] if row["terms"] else None


def counts_silence_as_clean(row: Row) -> bool:
    return "connection" in row and "near" in row["silence"]


def judged(row: Row) -> RangeFigures:
    """The figures that its SLA is judged on."""
    return row["year"] if row["terms"] and row["terms"]["period"] == "year" else row


def achieved(row: Row) -> str:
    """The AR that is judged. With nothing measured, the best case is not shown: it would read 100%."""
    ratio = row["terms"]["judged_ar"] if row["terms"] else row["ar"]
    if judged(row)["ar"] is None and ratio != 0:
        return "no data" if judged(row)["unknown_seconds"] else NOTHING
    return against(ratio, target(row))


def in_service(row: Row) -> bool:
    return (row["since"] or "") < row["to"] and (row["until"] is None or row["until"] > row["from"])


def verdict(row: Row) -> Marked:
    if row["verdict"] in (None, "no_data") and not in_service(row):
        return Marked("not in service", Tone.QUIET)
    if row["verdict"] is None:
        return Marked("no SLA", Tone.QUIET)
    return Marked(row["verdict"].replace("_", " "), _TONES[row["verdict"]])


def credit_is_due(row: Row) -> bool:
    """While a period runs, only a breach is certain."""
    return bool(row["terms"] and row["terms"]["credit_percent"]) and row["verdict"] in ("met", "breached")


def credit(row: Row) -> Marked:
    if not credit_is_due(row):
        return Marked(NOTHING)
    return Marked(f"{terms_of(row)['credit_percent']:g}%" + " so far" * row["provisional"], Tone.BAD)


def shortfall(row: Row) -> str:
    """By how much each failing term fails."""
    terms, figures = terms_of(row), judged(row)
    found = []
    left, allowed = row["budget_remaining_seconds"], row["budget_seconds"]
    if "availability" in terms["failing"] and left is not None and allowed is not None:
        budget = exact_duration(allowed)
        found.append(
            f"{exact_duration(-left)} over the {budget} allowed"
            if left < 0
            else f"below target so far, with {exact_duration(left)} of {budget} left"
        )
        if terms["judge"] == "worst" and figures["unknown_seconds"]:
            found[-1] += ", counting the time with no data"
        elif uncharged := round(figures["unavailable_seconds"] - allowed + left):
            found[-1] += f", not yet counting {exact_duration(uncharged)} that unread records may correct"
    if "max_outages" in terms["failing"]:
        found.append(f"{counted(figures['outages'], 'outage')}, {terms['max_outages']:,} allowed")
    if "max_mttr" in terms["failing"]:
        limit, mttr = terms["max_mttr_seconds"] or 0, figures["mttr_seconds"] or 0
        found.append(f"MTTR {exact_duration(mttr - limit)} over the {exact_duration(limit)} allowed")
    return "; ".join(found)


def cautions(report: Report) -> Iterator[Notice]:
    """What a reader must know before trusting any figure."""
    rows, zone = rows_of(report), report["timezone"]
    if report["provisional"]:
        running = max((row["to"] for row in rows), default=report["to"]) > report["prepared_at"]
        cause = "The period is still running" if running else "Some records may still be on their way"
        yield Notice(f"Provisional. {cause}: the figures are those at {when(report['prepared_at'], zone)}.")
    if not rows:
        yield Notice("There is no connection or service to report on.")
    elif all(row["ar"] is None for row in rows):
        yield Notice("There is no data for this period, so its availability is not known.")
    if report["retained_from"] and report["retained_from"] > report["from"]:
        yield Notice(f"Records from before {when(report['retained_from'], zone)} are no longer kept.")


def silence_note(names: list[str]) -> str:
    return (
        f"For {some(names)}, a second with no record counts as error-free (silence: clean). "
        "A failed collector would not show as missing data there."
    )
