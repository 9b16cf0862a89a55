"""The page of one connection or service."""

from collections.abc import Iterator, Sequence

from monitor.accounting.objective_limits import ERROR_RATIOS
from monitor.reports.build import Report, kind_of, name_of
from monitor.reports.columns import BY_KEY
from monitor.reports.document import words
from monitor.reports.document.blocks import Block, Cell, Grid, Heading, Marked, Notice, Section, Text, Tile, Tiles, Tone
from monitor.reports.document.charts import daily_chart, trend_chart
from monitor.reports.document.logs import Logs
from monitor.reports.rows import Row
from monitor.reports.shared_risk import shared_risk_text
from monitor.reports.shown import NOTHING, against, count, duration, exact_duration, percent, rate, scientific, stated

_JUDGED_AS = {"measured": "", "worst": ", no data counted as unavailable", "best": ", no data counted as available"}
_SECONDS = {"available": "available", "unavailable": "unavailable", "unknown": "with no data", "excluded": "excluded"}


def subject(report: Report, row: Row, anchor: str, logs: Logs) -> Section:
    above = [kind_of(row).capitalize(), row.get("path"), row["sla"] and f"SLA {row['sla']}"]
    above += [f"{key}: {value}" for key, value in row["labels"].items()]
    blocks = [*_opening(row), *_availability(report, row), *_terms(row), *_errors(row), *_charts(row), *logs.of(row)]
    return Section(anchor, " · ".join(filter(None, above)), name_of(row), blocks, words.verdict(row))


def _opening(row: Row) -> Iterator[Block]:
    zone = row["timezone"]
    facts = [words.span(row, zone)]
    if (row["since"] or "") > row["from"]:
        facts.append(f"in service since {words.when(row['since'], zone)}")
    if row["until"] and row["until"] < row["to"]:
        facts.append(f"in service until {words.when(row['until'], zone)}")
    if "members" in row:
        needed = "all" if row["needs"] == len(row["members"]) else row["needs"]
        facts.append(f"needs {needed} of {words.some(row['members'], 40)}")
    yield Text(" · ".join(facts), Tone.QUIET)
    if row["ar"] is None:
        nothing = "There is no data for this period" if row["unknown_seconds"] else "No time of this period counts"
        yield Notice(f"{nothing}, so its availability is not known.")
    if words.judged(row)["ar"] is not None or words.credit_is_due(row):
        yield Tiles(list(_tiles(row)))
    if row["verdict"] in ("breached", "at_risk"):
        found = words.verdict(row)
        yield Notice(f"{found.text.capitalize()}: {words.shortfall(row)}.", found.tone)
    if row.get("silence", {}).get("near"):
        yield Notice(words.silence_note([name_of(row)]), Tone.PLAIN)
    yield from (Notice(shared_risk_text(risk)) for risk in row.get("shared_risk") or ())


def _tiles(row: Row) -> Iterator[Tile]:
    terms, figures = row["terms"] or {}, words.judged(row)
    window, target = ", 365 days" * (figures is not row), terms.get("availability")
    yield Tile(
        f"Availability{window}",
        words.achieved(row),
        "" if target is None else f"target {stated(target)}",
        words.verdict(row).tone if "availability" in terms.get("failing", ()) else Tone.PLAIN,
    )
    allowed = "" if target is None else f"{exact_duration(row['budget_seconds'])} allowed"
    yield Tile(f"Unavailable{window}", exact_duration(figures["unavailable_seconds"]), allowed)
    missing = figures["unknown_seconds"]
    note = f"no data for {exact_duration(missing)}" if missing else "no data is missing"
    yield Tile(f"Coverage{window}", percent(figures["coverage"], 2), note)
    if words.credit_is_due(row):
        yield Tile("Credit due", words.credit(row).text, tone=Tone.BAD)
    elif terms:
        yield Tile("Credit due", "none so far" if row["provisional"] else "none")


def _availability(report: Report, row: Row) -> Iterator[Block]:
    windows = {words.period_name(report["month"] or "This period"): row, "Last 365 days": row["year"]}
    target = row["terms"]["availability"] if row["terms"] else None
    bounded = any(figures["unknown_seconds"] for figures in windows.values())
    lines = []
    for title, figures in windows.items():
        # With nothing measured, the best case would read 100% and the outages 0.
        known = figures if figures["ar"] is not None else {}
        lines.append(
            [
                title,
                against(figures["ar"], target),
                percent(figures["coverage"], 2),
                *(against(known.get(key), target) for key in ("ar_worst", "ar_best") if bounded),
                exact_duration(known.get("unavailable_seconds")),
                count(known.get("outages")),
                rate(figures["outage_intensity"]),
                duration(figures["mtbso_seconds"]),
                exact_duration(figures["mttr_seconds"]),
            ]
        )
    headings = ("", "AR", "Coverage", *("Worst case", "Best case") * bounded, "Unavailable", "Outages")
    headings += ("Intensity / year", "MTBSO", "MTTR")
    yield Heading("Availability")
    yield Grid("l".ljust(len(headings), "r"), headings, lines)
    seconds = ", ".join(f"{row[f'{key}_seconds']:,} {word}" for key, word in _SECONDS.items())
    predicted = row.get("predicted_ar")
    prediction = "" if predicted is None else f" Independent members would have given {percent(predicted, 7)}."
    yield Text(f"The period's seconds: {seconds}.{prediction}", Tone.QUIET)


def _terms(row: Row) -> Iterator[Block]:
    if lines := [*_sla_terms(row), *_objectives(row)]:
        yield Heading("Terms and objectives")
        yield Grid("wrrl", ("Term", "Limit", "Achieved", "Result"), lines)


def _sla_terms(row: Row) -> Iterator[list[Cell]]:
    if not (terms := row["terms"]):
        return
    figures, target = words.judged(row), terms["availability"]
    window = ", 365 days" * (figures is not row)

    def line(term: str, title: str, limit: str, achieved: str) -> list[Cell]:
        if terms["judged_ar"] is None:
            return [f"SLA: {title}{window}", limit, NOTHING, Marked("no data", Tone.WARN)]
        so_far, fails = " so far" * row["provisional"], term in terms["failing"]
        result = Marked(f"not met{so_far}", words.verdict(row).tone) if fails else Marked(f"met{so_far}", Tone.GOOD)
        return [f"SLA: {title}{window}", limit, achieved, result]

    if target is not None:
        title = f"availability{_JUDGED_AS[terms['judge']]}"
        yield line("availability", title, f"≥ {stated(target)}", words.achieved(row))
    if terms["max_outages"] is not None:
        yield line("max_outages", "outages", f"≤ {terms['max_outages']:,}", count(figures["outages"]))
    if (limit := terms["max_mttr_seconds"]) is not None:
        yield line("max_mttr", "MTTR", f"≤ {exact_duration(limit)}", exact_duration(figures["mttr_seconds"]))


def _objectives(row: Row) -> Iterator[Sequence[Cell]]:
    objectives = row.get("objectives", {})
    for key, title in (("g827", "ITU-T G.827, 365 days"), ("f1703", "ITU-R F.1703, 365 days")):
        if goal := objectives.get(key):
            limit = f"AR ≥ {stated(round(goal['ar'], 8))}, outages ≤ {rate(goal['outage_intensity'])}"
            sides = {f"{side} end: ": figures for side, figures in goal.get("directions", {}).items()}
            achieved = [
                f"{side}AR {percent(figures['ar'])}, outages {figures['outages']:,}"
                for side, figures in (sides or {"": row["year"]}).items()
                if figures["ar"] is not None
            ]
            first, *others = achieved or [NOTHING]
            compared = f" (G.827 would ask for {stated(round(goal['g827_ar'], 8))})" if "g827_ar" in goal else ""
            yield [title + compared, limit, first, _objective_result(goal["met"])]
            yield from (["", "", other, ""] for other in others)
    if goal := objectives.get("g826"):
        yield ["ITU-T G.826 error performance", "see below", "see below", _objective_result(goal["met"])]


def _objective_result(met: bool | None) -> Marked:
    if met is None:
        return Marked("no data", Tone.WARN)
    return Marked("met", Tone.GOOD) if met else Marked("missed", Tone.WARN)


def _errors(row: Row) -> Iterator[Block]:
    goal = row.get("objectives", {}).get("g826", {})
    sides = {side: counts for side, counts in row.get("errors", {}).items() if counts["seconds"]}
    if not sides and not goal:
        return
    events = ("es", "ses", "bbe", "sep")

    def ratio(counts: Row, key: str) -> Marked:
        over = None not in (counts[key], goal.get(key)) and counts[key] > goal[key]
        return Marked(BY_KEY[f"near_{key}"].text(counts[key]), Tone.WARN if over else Tone.PLAIN)

    lines: list[list[Cell]] = [
        [f"{side.capitalize()} end", *(count(counts[key]) for key in events), *(ratio(counts, k) for k in ERROR_RATIOS)]
        for side, counts in sides.items()
    ]
    if goal:
        lines.append(["Objective", *[""] * len(events), *(scientific(goal[key]) for key in ERROR_RATIOS)])
    yield Heading("Error performance in available time (ITU-T G.826)")
    yield Grid("lrrrrrrr", ("", *(key.upper() for key in (*events, *ERROR_RATIOS))), lines)


def _charts(row: Row) -> Iterator[Block]:
    if len(row["daily"]["ar"]) > 1 and row["ar"] is not None:
        yield daily_chart(row)
    if any(ratio is not None for ratio in row["monthly"]["ar"]):
        yield trend_chart(row)
