"""The statement of method that X.147 asks for: the criteria, the time zone, and how the seconds were counted."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from monitor.reports.document import words
from monitor.reports.document.elements import Element, Grid, Heading, Text
from monitor.reports.model import ConnectionRow, Criterion, Report, Row, SlaEntry, name_of, rows_of
from monitor.reports.shown import NOTHING, count, counted, exact_duration, stated

_NAMES_LISTED = 60
_MISSING_DATA = {"measured": "left out", "worst": "counted as unavailable", "best": "counted as available"}
_GLOSSARY = (
    ("AR", "Availability ratio: available time, over available and unavailable time."),
    ("Coverage", "The share of the time that counts for which there is data."),
    ("Worst, best case", "AR if all the time with no data was unavailable, or available."),
    ("Outage", "Unavailable time with no available second inside it. One that spans two months counts in each."),
    ("Intensity", "Outages for each 365 days of measured time."),
    ("MTBSO, MTTR", "Mean time between service outages, and mean time to restore."),
    ("Last 365 days", "The period's last day so far, and the 364 before it (ITU-T G.827 7.2)."),
    ("Charts", "Each step of the scale is one more nine. A dash marks time that does not count, and ? no data."),
    ("ES, SES", "Errored and severely errored seconds. ESR and SESR are their shares of the available seconds."),
    ("BBE, SEP", "Errored blocks outside SES, with BBER their share of the blocks; runs of 3 to 9 SES."),
)


def method(report: Report) -> Iterator[Element]:
    rows = rows_of(report)
    yield Heading("How time was counted")
    yield Text(
        "Each second is available, unavailable, excluded, or has no data. Percentages are rounded down, "
        "and verdicts are reached on whole seconds, before any rounding."
    )
    yield Text(_zones(report))
    yield Text(
        "Maintenance windows, time outside an SLA's service hours, its holidays, and time before or after service "
        "are excluded: they count neither for nor against. Of an outage that runs past a window, the rest counts."
    )
    yield Text(
        "Time with no data is not taken to be available. It is left out of AR, lowers the coverage, "
        "and is listed as a gap. The worst and best case show how much it could matter."
    )
    if report["services"]:
        yield Text(
            "A service is judged second by second from its members: it is available while as many as it needs are, "
            "and unavailable once too few are left. Only its own exclusions apply to it."
        )
    if report["connections"]:
        yield Heading("Criteria")
        yield Text("A connection is unavailable while any of its criteria says so.")
        yield Grid("ww", ("Connections", "Judged by"), list(_criteria(report["connections"])))
    if report["slas"]:
        yield Heading("SLAs")
        headings = ("SLA", "Judged over", "Hours that count", "Time with no data", "Credits (the largest applies)")
        by_sla = {row["sla"]: row for row in rows}
        yield Grid("wlwlw", headings, [_sla(name, sla, by_sla[name]) for name, sla in report["slas"].items()])
    yield Heading("Terms used")
    yield Grid("lw", ("Term", "Meaning"), _GLOSSARY)


def _zones(report: Report) -> str:
    others = {row["sla"]: row["timezone"] for row in rows_of(report) if row["timezone"] != report["timezone"]}
    exceptions = "".join(f" Under the SLA {sla} they are in {zone}." for sla, zone in sorted(others.items()))
    return f"Times, days and months are in the time zone {report['timezone']}.{exceptions}"


def _criteria(connections: list[ConnectionRow]) -> Iterator[tuple[str, str]]:
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for row in connections:
        groups[tuple(_sentences(row))].append(name_of(row))
    for sentences, names in groups.items():
        for first in range(0, len(names), _NAMES_LISTED):
            yield ", ".join(names[first : first + _NAMES_LISTED]), "As above." if first else " ".join(sentences)


def _sentences(row: ConnectionRow) -> Iterator[str]:
    criteria = row["criteria"]
    if not criteria:
        yield "None: no record has arrived."
    if sides := [side for side in ("near", "far") if side in criteria]:
        errors = criteria[sides[0]]
        blocks = f"{count(errors['ses_threshold'])} or more" if errors["ses_threshold"] else "30% or more of its"
        yield (
            f"Errors at the {' and '.join(sides)} end (ITU-T G.826, G.827): unavailable from the first of "
            f"{errors['enter']} SES in a row, available from the first of {errors['exit']} other seconds in a row. "
            f"An SES has a defect, the equipment's own verdict, or {blocks} blocks errored."
        )
    if row["silence"].get("near"):
        yield "A second with no record counts as error-free (silence: clean)."
    if rule := criteria.get("loopback"):
        interval = exact_duration(rule["interval"])
        yield f"OAM loopback every {interval} (X.147 Annex C): no reply and no traffic{_runs(rule)}."
    if row["silence"].get("loopback"):
        yield "A second with no record counts as a lost loopback (silence: lost)."
    if rule := criteria.get("status"):
        yield f"PVC status (X.147 Annex B): inactive or deleted{_runs(rule)}."
    if alarms := [stream for stream in criteria if stream.startswith("alarm:")]:
        names = words.some([stream.partition(":")[2] for stream in alarms], 20)
        yield f"Alarms (X.147 Annex B): {names} raised{_runs(criteria[alarms[0]])}."
    if rule := criteria.get("frames"):
        yield f"Frame counts (X.147 Annexes A and D): {_thresholds(rule['thresholds'])}{_runs(rule)}."
    if row["requires"]:
        yield f"It is available only while there is data from {', '.join(row['requires'])}."


def _runs(rule: Criterion) -> str:
    held = f"; a report holds for at most {exact_duration(rule['hold'])}" if rule.get("hold") else ""
    if (rule["enter"], rule["exit"]) == (1, 1):
        return held
    return f", for {counted(rule['enter'], 'second')} in a row, and ending with {rule['exit']} good{held}"


def _thresholds(limits: dict[str, float]) -> str:
    return (
        f"frame loss above {stated(limits['flrc'])} of committed or {stated(limits['flre'])} of excess frames, "
        f"residual errors above {stated(limits['rfer'])}, extra frames above {limits['efr']:.3g} a second, "
        f"failed set-ups above {stated(limits['cep_cfp'])}, or disconnects above {limits['pdp_pdsp']:.3g} a second"
    )


def _sla(name: str, sla: SlaEntry, row: Row) -> tuple[str, ...]:
    zone, judged = ZoneInfo(row["timezone"]), words.judged(row)
    first, last = (datetime.fromisoformat(edge).astimezone(zone) for edge in (judged["from"], judged["to"]))
    holidays = [day for day in sla["holidays"] if f"{first:%Y-%m-%d}" <= day and f"{day} 00:00" < f"{last:%F %R}"]
    hours = (", ".join(sla["service_hours"]) or "all") + (f", except {', '.join(holidays)}" if holidays else "")
    tiers = ", ".join(f"{tier['percent']:g}% below {stated(tier['below'])}" for tier in sla["credits"])
    window = "the period" if words.judged(row) is row else "365 days"
    return name, window, hours, _MISSING_DATA[words.terms_of(row)["judge"]], tiers or NOTHING
