"""PromQL that the dashboards share. Every figure is aggregated, so a second `serve` process changes nothing."""

from dataclasses import dataclass

from dashboards.source import styles
from dashboards.source.panels import Column, choice, table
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
        measured = self.lowest("availability_ratio")
        return f"2 * ({breached} == 1) or {at_risk} == 1 or ({at_risk} and {measured}) or 3 + {at_risk}"

    @property
    def budget_spent(self) -> str:
        return f"1 - {self.lowest('sla_budget_remaining_seconds')} / ({self.highest('sla_budget_seconds')} > 0)"

    def availability(self, window: str) -> str:
        return rounded_down(self.lowest("availability_ratio", window))

    def coverage(self, window: str) -> str:
        return rounded_down(self.lowest("coverage_ratio", window), 4)

    def worst(
        self, title: str, about: str, ranking: Column, *further: Column, among: str = "", lowest_first: bool = False
    ) -> Json:
        """A table of the worst few that the filters leave."""
        by = f"on ({self.label})"
        candidates = f"({ranking.query}) and {by} ({among})" if among else ranking.query
        rows = f"{'bottomk' if lowest_first else 'topk'}({ROWS}, {self.filtered(candidates)})"
        # While a reload changes a label, two processes can disagree on it.
        names = f"topk by ({self.label}) (1, group by ({self.label}, customer, sla) ({self.info}))"
        columns = [
            ranking._replace(query=f"{rows} * {by} group_left (customer, sla) {names}"),
            *(column._replace(query=f"({column.query}) and {by} {rows}") for column in further),
        ]
        about = f"{about} The worst {ROWS} at most."
        return table(title, (self.label, "customer", "sla"), columns, about, lowest_first=lowest_first)

    def budgets(self, title: str, about: str, *further: Column, among: str = "") -> Json:
        # A breach by the number of outages can come with little of the budget spent, and must still make the list.
        spent = f"({self.budget_spent} or {self.highest('sla_breached')})"
        urgency = f"{spent} + 1e9 * {self.highest('sla_breached')} + 1e6 * {self.highest('sla_at_risk')}"
        listed = f"({urgency}) and ({among})" if among else urgency
        return self.worst(
            title,
            about,
            Column("Budget spent", rounded_down(spent, 2), styles.BUDGET_SPENT),
            Column("Verdict", self.verdict, styles.VERDICT),
            Column("Budget left", self.lowest("sla_budget_remaining_seconds"), styles.BUDGET_LEFT),
            *further,
            among=f"topk({ROWS}, {self.filtered(listed)})",
        )

    def lately_down(self, limit: int) -> str:
        """The states of those that were down the most in the dashboard's range. `@ end()` picks them once."""
        history = f"{self.series('state')}[$__range] @ end()"
        # The mean falls with the time spent down; the maximum takes out what unknown seconds add to it.
        share_up = f"avg_over_time({history}) / clamp_min(max_over_time({history}), 1)"
        ranking = f"min by ({self.label}) ({share_up} and min_over_time({history}) == 0)"
        chosen = f"bottomk({limit}, {ranking} and on ({self.label}) last_over_time({self.info}[$__range] @ end()))"
        return f"({self.state}) and {chosen}"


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
