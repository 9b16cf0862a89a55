"""Each SLA against its target, the protected services, and the ITU objectives."""

from dashboards.source import styles
from dashboards.source.panels import Column, dashboard, graph, table, timeline
from dashboards.source.queries import CONNECTIONS, MONTH, ROWS, SERVICES, YEAR, Subjects, filters
from dashboards.source.styles import Json

_C, _S = CONNECTIONS, SERVICES


def _standing(subjects: Subjects) -> Json:
    return subjects.budgets(
        f"{subjects.label.title()} SLAs",
        "The verdict and the budget are those of the SLA's own period, a month or a year.",
        Column("Target", subjects.highest("sla_target_ratio"), styles.AVAILABILITY),
        Column("This month", subjects.availability(MONTH), styles.AVAILABILITY),
        Column("365 days", subjects.availability(YEAR), styles.AVAILABILITY),
        Column("Outages this month", subjects.highest("outages", MONTH), styles.COUNT),
        Column("Coverage this month", subjects.coverage(MONTH), styles.COVERAGE),
    )


def _customers() -> Json:
    def count(family: str, verb: str = "sum") -> str:
        each = (
            f"group by ({s.label}, customer) ({s.info}) * on ({s.label}) group_left () {s.highest(family)}"
            for s in (_C, _S)
        )
        return f"{verb} by (customer) ({' or '.join(each)})"

    rows = f"topk({ROWS}, {count('sla_breached')} + {count('sla_at_risk')} / 1e6)"
    columns = [
        Column("Breached", f"{count('sla_breached')} and {rows}", styles.trouble_count("red")),
        Column("At risk", f"{count('sla_at_risk')} and {rows}", styles.trouble_count("orange")),
        Column("SLAs", f"{count('sla_breached', 'count')} and {rows}", styles.COUNT),
    ]
    return table("Customers", ("customer",), columns, f"Connections and services together. The worst {ROWS} at most.")


def _budget_trend() -> Json:
    def spent(each: Subjects) -> str:
        left = f"min by ({each.label}) ({each.series('sla_budget_remaining_seconds')} @ end())"
        budget = f"max by ({each.label}) ({each.series('sla_budget_seconds')} @ end())"
        return (
            f"({each.budget_spent}) and bottomk(5, {left} / ({budget} > 0) and on ({each.label}) {each.info} @ end())"
        )

    series = {"{{connection}}": spent(_C), "service {{service}}": spent(_S)}
    return graph("Budget spent", series, styles.SHARE | {"decimals": 0, "min": 0}, "The worst five of each kind.")


def build() -> Json:
    unprotected = f"{_S.series('protection_lost')}[$__range] @ end()"
    protection = timeline(
        "Services that lost their protection in this range",
        {
            "{{service}}": f"(2 * ({_S.lowest('state')} == bool 0) > 0 or 1 + ({_S.lowest('state')} == 2)"
            f" or {_S.highest('protection_lost')})"
            f" and topk(15, max by (service) (avg_over_time({unprotected})) > 0"
            f" and on (service) last_over_time({_S.info}[$__range] @ end()))"
        },
        styles.words(("Protected", "green"), ("Unprotected", "yellow"), ("Down", "red"), ("Unknown", "orange")),
        "The worst 15 at most.",
    )
    outages = timeline(
        "Services that were down in this range",
        {"{{service}}": _S.lately_down(15)},
        styles.STATE,
        "The worst 15 at most.",
    )
    objectives = _C.worst(
        "Yearly objectives missed",
        "G.827 and F.1703, over the last 365 days. Where a connection has both, the stricter is shown.",
        Column("365 days", _C.availability(YEAR), styles.AVAILABILITY),
        Column("Objective", _C.highest("objective_availability_ratio"), styles.AVAILABILITY),
        Column("Outages", _C.highest("outages", YEAR), styles.COUNT),
        Column("Outages allowed", _C.lowest("objective_outages_per_year"), styles.PER_YEAR),
        among=_C.highest("objective_missed", 'standard!="g826"') + " == 1",
        lowest_first=True,
    )
    rows = [
        (8, [_customers(), _budget_trend()]),
        (9, [_standing(_S)]),
        (8, [outages, protection]),
        (12, [_standing(_C)]),
        (8, [objectives]),
    ]
    return dashboard("slas", "SLA and services", str(__doc__), filters(), rows, since="6h")
