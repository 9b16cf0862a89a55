"""PromQL that the dashboards share. Every figure is aggregated, so a second `serve` process changes nothing."""

from dataclasses import dataclass

from dashboards.source import styles
from dashboards.source.panels import FEW_STEPS, Column, choice, table, timeline
from dashboards.source.styles import Json

ROWS = 50
MONTH, YEAR = 'window="month"', 'window="year"'
FILTERS = 'customer=~"$customer", sla=~"$sla"'


def filters() -> list[Json]:
    info = '__name__=~"availmon_(connection|service)_info"'
    return [
        choice("customer", "Customer", f"{{{info}}}", several=True),
        choice("sla", "SLA", f'{{{info}, customer=~"$customer"}}', several=True),
    ]


def rounded_down(ratio: str, decimals: int = 6) -> str:
    """Grafana rounds to the nearest, which would show a missed target as met."""
    return f"floor(1e{decimals} * {ratio} + 1e-6) / 1e{decimals}"


def while_serving(count: str) -> str:
    """Zero only if a monitor answers. A dead one must not read as nothing wrong."""
    return f"{count} or 0 * group(availmon_connections)"


@dataclass(frozen=True)
class Subjects:
    """Connections or services, or those of them that a matcher picks."""

    label: str
    prefix: str
    matcher: str = ""

    def series(self, family: str, *matchers: str) -> str:
        listed = ", ".join(filter(None, (self.matcher, *matchers)))
        return self.prefix + family + (f"{{{listed}}}" if listed else "")

    def lowest(self, family: str, *matchers: str) -> str:
        return f"min by ({self.label}) ({self.series(family, *matchers)})"

    def highest(self, family: str, *matchers: str) -> str:
        return f"max by ({self.label}) ({self.series(family, *matchers)})"

    @property
    def info(self) -> str:
        return f"availmon_{self.label}_info{{{FILTERS}}}"

    def filtered(self, query: str) -> str:
        return f"({query}) and on ({self.label}) {self.info}"

    def count(self, query: str) -> str:
        return while_serving(f"count({self.filtered(query)})")

    def in_state(self, state: int) -> str:
        return f"{self.lowest('state')} == {state} unless {self.highest('excluded')} == 1"

    @property
    def state(self) -> str:
        """The values of styles.STATE."""
        return f"{self.lowest('state')} + 3 * {self.highest('excluded')}"

    @property
    def down(self) -> str:
        """For how many seconds. As in the alerts, a feed that falls silent does not end an outage."""
        since = self.lowest("outage_start_timestamp_seconds")
        return f"time() - {since} and {self.lowest('state')} != 1 unless {self.highest('excluded')} == 1"

    @property
    def verdict(self) -> str:
        """The values of styles.VERDICT."""
        breached, at_risk = self.highest("sla_breached"), self.highest("sla_at_risk")
        measured = self.lowest("availability_ratio", MONTH)
        return f"2 * ({breached} == 1) or {at_risk} == 1 or ({at_risk} and {measured}) or 3 + {at_risk}"

    @property
    def budget_spent(self) -> str:
        return f"1 - {self.lowest('sla_budget_remaining_seconds')} / ({self.highest('sla_budget_seconds')} > 0)"

    def availability(self, window: str) -> str:
        return rounded_down(self.lowest("availability_ratio", window))

    def coverage(self, window: str) -> str:
        return rounded_down(self.lowest("coverage_ratio", window), 4)

    def worst(self, title: str, about: str, *columns: Column, ranking: str = "", lowest_first: bool = False) -> Json:
        """A table of the few that rank highest, by default in the first column."""
        label = self.label
        chosen = f"topk({ROWS}, {self.filtered(ranking or columns[0].query)})"
        # While a reload changes a label, two processes can disagree on it.
        rows = f"topk by ({label}) (1, {self.info} and on ({label}) {chosen})"
        about = f"{about} The worst {ROWS} at most."
        return table(title, (label, "customer", "sla"), columns, about, rows=rows, lowest_first=lowest_first)

    def budgets(self, title: str, about: str, *further: Column, at_least: float = 0) -> Json:
        # A breach by the number of outages can come with little of the budget spent, and must still make the list.
        verdicts = f"1e9 * ({self.highest('sla_breached')} == 1) or 1e6 * ({self.highest('sla_at_risk')} == 1)"
        urgency = f'label_replace({verdicts}, "part", "verdict", "", "") or {self.budget_spent}'
        return self.worst(
            title,
            about,
            Column("Budget spent", rounded_down(f"({self.budget_spent})", 2), styles.BUDGET_SPENT),
            Column("Verdict", self.verdict, styles.VERDICT),
            Column("Budget left", self.lowest("sla_budget_remaining_seconds"), styles.BUDGET_LEFT),
            *further,
            ranking=f"sum by ({self.label}) ({urgency}) >= {at_least}",
        )

    def of_the_worst(self, limit: int, ranking: str, family: str) -> str:
        """One family, for the few that rank highest. The ranking says `@ end()`, so that they are picked once."""
        by = f"on ({self.label})"
        chosen = f"topk({limit}, ({ranking}) and {by} {self.info} @ end())"
        return f"min by ({self.label}) ({self.series(family)} and {by} {chosen})"

    def outages(self, limit: int) -> Json:
        """The states of those that were down at some time in the dashboard's range."""
        ranking = (
            f"max by ({self.label}) ({self.series('unavailable_seconds', MONTH)} @ end())"
            f" and on ({self.label}) min_over_time({self.series('state')}[$__range] @ end()) == 0"
        )
        states = " + 3 * ".join(self.of_the_worst(limit, ranking, family) for family in ("state", "excluded"))
        title = f"{self.label.title()}s that were down in this range"
        about = f"The {limit} with the most downtime this month, at most. An outage shorter than a step may not show."
        return timeline(title, {f"{{{{{self.label}}}}}": states}, styles.STATE, about) | FEW_STEPS


CONNECTIONS = Subjects("connection", "availmon_")
SERVICES = Subjects("service", "availmon_service_")
UNPROTECTED = f"{SERVICES.highest('protection_lost')} == 1 unless {SERVICES.highest('excluded')} == 1"
# The values of MONITOR_STYLE.
MONITOR = (
    "3 * absent(availmon_connections)"
    " or 2 * group(min(availmon_store_up) == 0 or max(availmon_kafka_up) == 0 or absent(availmon_records_total))"
    " or min(availmon_catching_up)"
)
MONITOR_STYLE = styles.words(("Live", "green"), ("Catching up", "orange"), ("No input", "red"), ("Down", "red"))
