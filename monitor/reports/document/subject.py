"""The page of one connection or service."""

from collections.abc import Iterator, Sequence

from monitor.reports.document import words
from monitor.reports.document.charts import daily_chart, trend_chart
from monitor.reports.document.elements import (
    Cell,
    Element,
    Grid,
    Heading,
    Marked,
    Notice,
    Section,
    Text,
    Tile,
    Tiles,
    Tone,
)
from monitor.reports.document.logs import Logs
from monitor.reports.model import RangeFigures, Report, Row, kind_of, name_of
from monitor.reports.shared_risk import shared_risk_text
from monitor.reports.shown import NOTHING, against, count, duration, exact_duration, percent, rate, scientific, stated

_JUDGED_AS = {"measured": "", "worst": ", no data counted as unavailable", "best": ", no data counted as available"}


def subject(report: Report, row: Row, anchor: str, logs: Logs) -> Section:
    above = [
        kind_of(row).capitalize(),
        row["path"] if "connection" in row else None,
        row["sla"] and f"SLA {row['sla']}",
    ]
    above += [f"{key}: {value}" for key, value in row["labels"].items()]
    elements = [*_opening(row), *_availability(report, row), *_terms(row), *_errors(row), *_charts(row), *logs.of(row)]
    return Section(anchor, " · ".join(filter(None, above)), name_of(row), elements, words.verdict(row))


def _opening(row: Row) -> Iterator[Element]:
    zone = row["timezone"]
    facts = [words.span(row, zone)]
    if row["since"] and row["since"] > row["from"]:
        facts.append(f"in service since {words.when(row['since'], zone)}")
    if row["until"] and row["until"] < row["to"]:
        facts.append(f"in service until {words.when(row['until'], zone)}")
    if "service" in row:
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
    if words.counts_silence_as_clean(row):
        yield Notice(words.silence_note([name_of(row)]), Tone.PLAIN)
    if "service" in row:
        yield from (Notice(shared_risk_text(risk)) for risk in row["shared_risk"] or ())


def _tiles(row: Row) -> Iterator[Tile]:
    terms, figures = row["terms"], words.judged(row)
    window, target = ", 365 days" * (figures is not row), words.target(row)
    yield Tile(
        f"Availability{window}",
        words.achieved(row),
        "" if target is None else f"target {stated(target)}",
        words.verdict(row).tone if terms and "availability" in terms["failing"] else Tone.PLAIN,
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


def _availability(report: Report, row: Row) -> Iterator[Element]:
    windows: dict[str, RangeFigures] = {
        words.period_name(report["month"] or "This period"): row,
        "Last 365 days": row["year"],
    }
    target = words.target(row)
    bounded = any(figures["unknown_seconds"] for figures in windows.values())
    lines = []
    for title, figures in windows.items():
        # With nothing measured, the best case would read 100% and the outages 0.
        known = figures["ar"] is not None
        cases = (figures["ar_worst"], figures["ar_best"]) if bounded else ()
        lines.append(
            [
                title,
                against(figures["ar"], target),
                percent(figures["coverage"], 2),
                *(against(case if known else None, target) for case in cases),
                exact_duration(figures["unavailable_seconds"] if known else None),
                count(figures["outages"] if known else None),
                rate(figures["outage_intensity"]),
                duration(figures["mtbso_seconds"]),
                exact_duration(figures["mttr_seconds"]),
            ]
        )
    headings = ("", "AR", "Coverage", *("Worst case", "Best case") * bounded, "Unavailable", "Outages")
    headings += ("Intensity / year", "MTBSO", "MTTR")
    yield Heading("Availability")
    yield Grid("l".ljust(len(headings), "r"), headings, lines)
    seconds = (
        f"{row['available_seconds']:,} available, {row['unavailable_seconds']:,} unavailable, "
        f"{row['unknown_seconds']:,} with no data, {row['excluded_seconds']:,} excluded"
    )
    predicted = row["predicted_ar"] if "service" in row else None
    prediction = "" if predicted is None else f" Independent members would have given {percent(predicted, 7)}."
    yield Text(f"The period's seconds: {seconds}.{prediction}", Tone.QUIET)


def _terms(row: Row) -> Iterator[Element]:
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
    if "service" in row:
        return
    objectives = row["objectives"]
    yearly = {"ITU-T G.827, 365 days": objectives.get("g827"), "ITU-R F.1703, 365 days": objectives.get("f1703")}
    for title, goal in yearly.items():
        if goal:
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
    if errors := objectives.get("g826"):
        yield ["ITU-T G.826 error performance", "see below", "see below", _objective_result(errors["met"])]


def _objective_result(met: bool | None) -> Marked:
    if met is None:
        return Marked("no data", Tone.WARN)
    return Marked("met", Tone.GOOD) if met else Marked("missed", Tone.WARN)


def _errors(row: Row) -> Iterator[Element]:
    if "service" in row:
        return
    goal = row["objectives"].get("g826")
    sides = {side: counts for side, counts in row["errors"].items() if counts["seconds"]}
    if not sides and not goal:
        return
    limits = (goal["esr"], goal["sesr"], goal["bber"]) if goal else (None, None, None)
    lines: list[list[Cell]] = []
    for side, counts in sides.items():
        events = map(count, (counts["es"], counts["ses"], counts["bbe"], counts["sep"]))
        ratios = map(_error_ratio, (counts["esr"], counts["sesr"], counts["bber"]), limits)
        lines.append([f"{side.capitalize()} end", *events, *ratios])
    if goal:
        lines.append(["Objective", "", "", "", "", *map(scientific, limits)])
    yield Heading("Error performance in available time (ITU-T G.826)")
    yield Grid("lrrrrrrr", ("", "ES", "SES", "BBE", "SEP", "ESR", "SESR", "BBER"), lines)


def _error_ratio(ratio: float | None, limit: float | None) -> Marked:
    over = ratio is not None and limit is not None and ratio > limit
    return Marked(scientific(ratio), Tone.WARN if over else Tone.PLAIN)


def _charts(row: Row) -> Iterator[Element]:
    if len(row["daily"]["ar"]) > 1 and row["ar"] is not None:
        yield daily_chart(row)
    if any(ratio is not None for ratio in row["monthly"]["ar"]):
        yield trend_chart(row)
