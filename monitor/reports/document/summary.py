"""The first page: which SLAs were met, which were breached and by how much, and the credits due."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from monitor.reports import tables
from monitor.reports.columns import BY_KEY, Column, Unit
from monitor.reports.document import words
from monitor.reports.document.elements import Cell, Element, Grid, Heading, Marked, Notice, Text, Tile, Tiles, Tone
from monitor.reports.model import Change, Report, Row, kind_of, name_of, rows_of
from monitor.reports.shown import NOTHING, count, counted, exact_duration, percent, stated

# A longer list of untroubled circuits goes last, where it buries nothing.
_FITS_A_PAGE = 25
# One changed outage moves a score of figures. These are left to the spreadsheet, unless nothing else moved.
_DERIVED = (
    "(judged|predicted)_ar|ar_(worst|best)|budget_.*|(available|mtbso)_seconds|outage_intensity"
    "|year_(?!ar).*|(near|far)_(esr|sesr|bber|bbe|sep)"
)
_TILES = {"met": "SLAs met", "on track": "On track", "at risk": "At risk", "breached": "Breached", "no data": "No data"}


def summary(report: Report, anchors: Mapping[str, str]) -> Iterator[Element]:
    rows = rows_of(report)
    yield Text(" · ".join([words.span(report, report["timezone"]), words.status(report)]), Tone.QUIET)
    yield from words.cautions(report)
    yield from revision_notices(report)
    if not rows:
        return
    if tiles := list(_tiles(report)):
        yield Tiles(tiles)
    yield Text(headline(report))

    def named(row: Row) -> list[Cell]:
        return [Marked(name_of(row), anchor=anchors.get(name_of(row))), kind_of(row), _sla(row), *_against_target(row)]

    leading = ("Name", "Kind", "SLA", "Target", "Achieved")
    for title, wanted in (("Breached", "breached"), ("At risk", "at_risk")):
        if chosen := sorted((row for row in rows if row["verdict"] == wanted), key=_most_serious_first):
            yield Heading(title)
            lines = [[*named(row), words.shortfall(row), words.credit(row)] for row in chosen]
            yield Grid("wlwrrwr", (*leading, "By how much", "Credit"), lines)
    others = [row for row in rows if row["verdict"] not in ("breached", "at_risk")]
    closing = [*_network(report, anchors), *changes(report)]
    if len(others) > _FITS_A_PAGE:
        yield from closing
        closing = []
    if others:
        yield Heading("All other results" if len(others) < len(rows) else "Results")
        lines = [[*named(row), *_measured(row), _outcome(row)] for row in others]
        yield Grid("wlwrrrrrl", (*leading, "Unavailable", "Outages", "Coverage", "Verdict"), lines)
    yield from _remarks(rows)
    yield from closing


def headline(report: Report) -> str:
    rows = rows_of(report)
    verdicts = Counter(words.verdict(row).text for row in rows)
    counts = [f"{verdicts[word]:,} {word.replace('no data', 'with no data')}" for word in _TILES if verdicts[word]]
    if not counts:
        return "No SLA applies in this period."
    due = [f"{words.credit(row)} on {name_of(row)}" for row in rows if words.credit_is_due(row)]
    credits = f"Credit due: {words.some(due, 5)}" if due else "No credit is due" + " so far" * report["provisional"]
    total = counted(sum(verdicts[word] for word in _TILES), "SLA")
    return f"{total}: {', '.join(counts)}. {credits}."


def _tiles(report: Report) -> Iterator[Tile]:
    rows = rows_of(report)
    verdicts = Counter(words.verdict(row) for row in rows)
    if any(row["sla"] for row in rows):
        always = ("on track" if report["provisional"] else "met", "breached")
        for word, label in _TILES.items():
            found = next((each for each in verdicts if each.text == word), None)
            if found or word in always:
                yield Tile(label, count(verdicts[found] if found else 0), tone=found.tone if found else Tone.PLAIN)
        due = sum(map(words.credit_is_due, rows))
        yield Tile("Credits due", count(due), tone=Tone.BAD if due else Tone.PLAIN)
    if report["connections"]:
        mean = report["network"]["ar"]
        yield Tile("Mean availability", "no data" if mean is None else percent(mean))


def _most_serious_first(row: Row) -> tuple[float, float]:
    return -words.terms_of(row)["credit_percent"], row["budget_remaining_seconds"] or 0


def _sla(row: Row) -> str:
    return (row["sla"] or NOTHING) + " (365 days)" * (words.judged(row) is not row)


def _against_target(row: Row) -> tuple[Cell, Cell]:
    if not (terms := row["terms"]):
        return NOTHING, words.achieved(row)
    tone = words.verdict(row).tone if "availability" in terms["failing"] else Tone.PLAIN
    return stated(terms["availability"]), Marked(words.achieved(row), tone)


def _measured(row: Row) -> tuple[str, str, str]:
    figures = words.judged(row)
    coverage = percent(figures["coverage"], 2)
    if figures["ar"] is None:
        return NOTHING, NOTHING, coverage
    return exact_duration(figures["unavailable_seconds"]), count(figures["outages"]), coverage


def _outcome(row: Row) -> Marked:
    found = words.verdict(row)
    return Marked(f"{found}, credit {words.credit(row)}", Tone.WARN) if words.credit_is_due(row) else found


def _remarks(rows: list[Row]) -> Iterator[Text]:
    doubtful = [
        name_of(row)
        for row in rows
        if row["verdict"] == "met" and (words.judged(row)["ar_worst"] or 0) < (words.target(row) or 0)
    ]
    if doubtful:
        text = f"Met, but not if the time with no data were counted as unavailable: {words.some(doubtful)}."
        yield Text(text, Tone.QUIET)
    disputable = [
        name_of(row)
        for row in rows
        if row["verdict"] == "breached"
        and words.terms_of(row)["failing"] == ["availability"]
        and words.judged(row)["unknown_seconds"]
        and (words.judged(row)["ar_best"] or 0) >= (words.target(row) or 0)
    ]
    if disputable:
        text = f"Breached, but not if the time with no data were counted as available: {words.some(disputable)}."
        yield Text(text, Tone.QUIET)
    if silent := [name_of(row) for row in rows if words.counts_silence_as_clean(row)]:
        yield Text(words.silence_note(silent), Tone.QUIET)


def _network(report: Report, anchors: Mapping[str, str]) -> Iterator[Element]:
    if report["network"]["ar"] is None:
        return
    measured = {row["connection"]: row for row in report["connections"] if row["ar"] is not None}
    if len(measured) < 2:
        return
    worst = [measured[name] for name in report["worst_connections"]]
    yield Heading("Mean availability, and the worst connections")
    yield Text(
        f"The mean over the {counted(len(measured), 'measured connection')} of this report is "
        f"{percent(report['network']['ar'])} (ITU-T X.147 Annex E)." + " None of them had an outage." * (not worst)
    )
    if worst:
        columns = [BY_KEY[key] for key in ("ar", "unavailable_seconds", "outages", "mttr_seconds")]
        lines: list[list[Cell]] = [
            [
                Marked(name_of(row), anchor=anchors.get(name_of(row))),
                *(each.text(row.get(each.key)) for each in columns),
            ]
            for row in worst
        ]
        yield Grid("wrrrr", ("Connection", *(each.heading for each in columns)), lines)


def _moved(report: Report) -> dict[tuple[str, int], list[Change]]:
    found: dict[tuple[str, int], list[Change]] = {}
    for change in report["changes"]:
        found.setdefault((change["period"], change["revision"]), []).append(change)
    return found


def revision_notices(report: Report) -> Iterator[Notice]:
    moved = _moved(report)
    for (period, revision), own in moved.items():
        names = list(dict.fromkeys(change["name"] for change in own if change["name"]))
        money = any(change["figure"] in ("verdict", "credit_percent") for change in own)
        yield Notice(
            f"Figures for {words.period_name(period)} have moved since revision {revision}: {words.some(names)}. "
            + ("A verdict or credit has changed." if money else "No verdict or credit has changed.")
        )
    own_period = report["month"] or f"{report['from']}/{report['to']}"
    if (previous := report["previous_issue"]) and (own_period, previous["revision"]) not in moved:
        issued = words.when(previous["issued_at"], report["timezone"])
        yield Notice(f"No figure has moved since revision {previous['revision']}, issued {issued}.", Tone.PLAIN)


def changes(report: Report) -> Iterator[Element]:
    if not report["changes"]:
        return
    moved = tables.changes(report).frame.fillna({"name": "Mean of all connections"})
    derived = moved["figure"].str.fullmatch(_DERIVED)
    alone = derived.groupby([moved["period"], moved["name"]]).transform("all")
    for (period, revision), own in moved[~derived | alone].groupby(["period", "revision"], sort=False):
        yield Heading(f"What moved in {words.period_name(period)} since revision {revision}")
        lines = []
        for name, key, was, now in own[["name", "figure", "from", "to"]].itertuples(index=False):
            column = BY_KEY[key]
            lines.append([name, column.heading, *_told_apart(column, was, now)])
        yield Grid("wlrr", ("Name", "Figure", "Was", "Now"), lines)
    if (derived & ~alone).any():
        yield Text("Figures that follow from these moved with them. The spreadsheet lists them all.", Tone.QUIET)


def _told_apart(column: Column, was: Any, now: Any) -> tuple[str, str]:
    """With more decimals where the usual ones are the same."""
    if column.text(was) != column.text(now):
        return column.text(was), column.text(now)
    return (percent(was, 9), percent(now, 9)) if column.unit == Unit.RATIO else (str(was), str(now))
