"""The wall: what is down, what is in danger and what is silent."""

from dashboards.source import styles
from dashboards.source.panels import Column, dashboard, graph, stat
from dashboards.source.queries import (
    CONNECTIONS,
    MONITOR,
    MONITOR_STYLE,
    MONTH,
    SERVICES,
    UNPROTECTED,
    filters,
    rounded_down,
    while_serving,
)
from dashboards.source.styles import Json

_C, _S = CONNECTIONS, SERVICES


def _slas(family: str) -> str:
    return while_serving(
        f"count(({_C.filtered(_C.highest(family) + ' == 1')}) or ({_S.filtered(_S.highest(family) + ' == 1')}))"
    )


def build() -> Json:
    red, orange = styles.trouble_count("red"), styles.trouble_count("orange")
    network = rounded_down(f"min(availmon_network_availability_ratio{{{MONTH}}})")
    counts = [
        stat("Monitor", MONITOR, MONITOR_STYLE, "Unless this is live, the other panels may be out of date."),
        stat("Connections down", _C.count(_C.down), red, "Not counting those in maintenance or outside service hours."),
        stat("Services down", _S.count(_S.down), red),
        stat("Protection lost", _S.count(UNPROTECTED), orange),
        stat("Silent", _C.count(_C.in_state(2)), orange, "Connections whose state is unknown."),
        stat("SLAs breached", _slas("sla_breached"), red),
        stat("SLAs at risk", _slas("sla_at_risk"), orange, "A term would fail if the period ended now."),
        stat("Network, this month", network, styles.AVAILABILITY, "X.147 Annex E. The filters do not apply."),
    ]
    down = _C.worst(
        "Down now",
        "Connections in an outage that is not excused.",
        Column("Down for", _C.down, styles.DURATION),
        Column("Budget left", _C.lowest("sla_budget_remaining_seconds"), styles.BUDGET_LEFT),
        Column("This month", _C.availability(MONTH), styles.AVAILABILITY),
    )
    health = f"0 * ({_S.down}) + 2 or {UNPROTECTED}"
    services = _S.worst(
        "Services down or unprotected",
        "Not counting those in maintenance or outside service hours.",
        Column("State", health, styles.words(("Up", "green"), ("Unprotected", "orange"), ("Down", "red"))),
        Column("Budget left", _S.lowest("sla_budget_remaining_seconds"), styles.BUDGET_LEFT),
        Column("This month", _S.availability(MONTH), styles.AVAILABILITY),
    )
    dangers = [
        each.budgets(
            f"{each.label.title()} SLAs in danger",
            "Breached, at risk, or with half of the budget spent.",
            at_least=0.5,
        )
        for each in (_C, _S)
    ]
    heard = f"time() - {_C.highest('last_heard_timestamp_seconds')} or {_C.lowest('state')} * Inf"
    never = {"mappings": [{"type": "range", "options": {"from": 1e15, "to": None, "result": {"text": "Never heard"}}}]}
    silent = _C.worst(
        "Silent",
        "Connections whose state is unknown.",
        Column("Silent for", f"clamp_max({heard}, 1e15)", styles.DURATION | never),
        Column("Coverage this month", _C.coverage(MONTH), styles.COVERAGE),
        ranking=f"({heard}) and ({_C.in_state(2)})",
    )
    excluded = _C.worst(
        "Excluded now",
        "Connections in maintenance, outside service hours or out of service.",
        Column("State", f"{_C.lowest('state')} + 3", styles.STATE),
        ranking=f"({_C.lowest('state')} == bool 0) and {_C.highest('excluded')} == 1",
        lowest_first=True,
    )
    totals = graph(
        "The whole network",
        {"{{state}}": 'max by (state) (availmon_connections{state!="available"})'},
        styles.COUNT | {"min": 0},
        "Connections that are not available, excluded ones too. The filters do not apply.",
    )
    rows = [
        (4, counts),
        (8, [down, services]),
        (8, dangers),
        (7, [silent, excluded]),
        (11, [_C.outages(20)]),
        (6, [totals]),
    ]
    return dashboard("overview", "NOC overview", str(__doc__), filters(), rows, since="1h")
