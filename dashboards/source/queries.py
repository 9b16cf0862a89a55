"""PromQL that the dashboards share. Every figure is aggregated, so a second `serve` process changes nothing."""

from dataclasses import dataclass, replace
from typing import Any

from dashboards.source import styles
from dashboards.source.panels import FEW_STEPS, Column, choice, table, timeline
from dashboards.source.styles import Json

ROWS = 50
MONTH, YEAR = 'window="month"', 'window="year"'


def picked(label: str) -> str:
    """A matcher for what the viewer chose. Grafana's usual escaping breaks on quotes; a raw string does not."""
    return f"{label}=~`${{{label}:regex}}`"


FILTERS = f"{picked('customer')}, {picked('sla')}"
# The recorded series keep their last values while the monitor is dead, and are absent if the rules are not loaded.
RULES_LIVE = "and on () availmon:monitor:serving"


def filters() -> list[Json]:
    # The info families of a trimmed scrape lack the customers who have no trouble.
    totals = '__name__=~"availmon_customer_(connections|services)"'
    return [
        choice("customer", "Customer", f"{{{totals}}}", several=True),
        choice("sla", "SLA", f"{{{totals}, {picked('customer')}}}", several=True),
    ]


def rounded_down(ratio: str, decimals: int = 6) -> str:
    """Grafana rounds to the nearest, which would show a missed target as met."""
    return f"floor(1e{decimals} * {ratio} + 1e-6) / 1e{decimals}"


def verdicts(verdict: str) -> str:
    """How many SLAs have one of styles.VERDICT, by customer and SLA."""
    return f'availmon:verdict:subjects{{verdict=~"{verdict}", {FILTERS}}}'


def counted(family: str) -> str:
    """Of all, exported in full or not. Zero only if a monitor answers: a dead one must not read as nothing wrong."""
    return f"(sum(max by (customer, sla) (availmon_customer_{family}{{{FILTERS}}})) or vector(0)) {RULES_LIVE}"


@dataclass(frozen=True)
class Subjects:
    """Connections or services, or those of them that a matcher picks."""

    label: str
    prefix: str
    matcher: str = ""
    chosen: str = ""

    def series(self, family: str, *matchers: str) -> str:
        listed = ", ".join(filter(None, (self.matcher, *matchers)))
        return self.narrowed(self.prefix + family + (f"{{{listed}}}" if listed else ""))

    def narrowed(self, series: str) -> str:
        return f"{series} and on ({self.label}) {self.chosen}" if self.chosen else series

    def lowest(self, family: str, *matchers: str) -> str:
        return f"min by ({self.label}) ({self.series(family, *matchers)})"

    def highest(self, family: str, *matchers: str) -> str:
        return f"max by ({self.label}) ({self.series(family, *matchers)})"

    def recorded(self, name: str, *matchers: str) -> str:
        """A series of deploy/prometheus/alerts.yml, where connections and services share each name."""
        kind = 'service!=""' if self.label == "service" else 'service=""'
        return f"availmon:{name}{{{', '.join((kind, *matchers))}}}"

    def figure(self, name: str) -> str:
        return f"max by ({self.label}) ({self.narrowed(self.recorded(name))})"

    @property
    def info(self) -> str:
        return f"availmon_{self.label}_info{{{FILTERS}}}"

    def labelled(self, query: str) -> str:
        """Filtered, and with the customer and the SLA."""
        return f"({query}) * on ({self.label}) group_right () {self.recorded('subject:info', FILTERS)}"

    @property
    def state(self) -> str:
        """The values of styles.STATE."""
        return f"{self.lowest('state')} + 3 * {self.highest('excluded')}"

    @property
    def down(self) -> str:
        """For how many seconds. As in the alerts, a feed that falls silent does not end an outage."""
        return self.recorded("outage:seconds", FILTERS)

    @property
    def verdict(self) -> str:
        """The values of styles.VERDICT."""
        breached, at_risk = self.highest("sla_breached"), self.highest("sla_at_risk")
        measured = self.lowest("availability_ratio", MONTH)
        return f"2 * ({breached} == 1) or {at_risk} == 1 or ({at_risk} and {measured}) or 3 + {at_risk}"

    def availability(self, window: str) -> str:
        return rounded_down(self.lowest("availability_ratio", window))

    def coverage(self, window: str) -> str:
        return rounded_down(self.lowest("coverage_ratio", window), 4)

    def worst(self, ranking: str) -> "Subjects":
        """Those that rank highest, so that a table's columns are worked out for them alone.

        The ranking is filtered, and has the customer and the SLA.
        """
        return replace(self, chosen=f"topk({ROWS}, {ranking})")

    @property
    def rank(self) -> str:
        """The value by which the worst were picked."""
        return f"max by ({self.label}) ({self.chosen})"

    def table(self, title: str, about: str, *columns: Column, with_incident: bool = False, **order: Any) -> Json:
        """A row for each of the worst."""
        label, labels = self.label, [self.label, "customer", "sla"]
        # Just after a restart of Prometheus, a series can linger under a customer that has since changed.
        rows = f"topk by ({label}) (1, group by ({label}, customer, sla) ({self.chosen}) {RULES_LIVE})"
        if with_incident:
            labels += ["cause", "incident"]
            incident = self.recorded("subject:incident")
            rows = f"({rows} * on ({label}) group_left (cause, incident) {incident} or on ({label}) {rows})"
        return table(title, labels, columns, f"{about} The worst {ROWS} at most.", rows=rows, **order)

    def most_urgent(self, at_least: float = 0) -> "Subjects":
        return self.worst(f"{self.recorded('sla:urgency', FILTERS)} >= {at_least}")

    def budgets(self, title: str, about: str, *further: Column) -> Json:
        verdict, left = self.figure("sla:verdict"), self.lowest("sla_budget_remaining_seconds")
        # An SLA of 100% has no budget: any downtime spends it all.
        spent = f"{rounded_down(self.figure('budget:spent_ratio'), 2)} or {left} < bool 0 or 0 * {verdict}"
        return self.table(
            title,
            f"{about} The verdict and the share spent are renewed each minute.",
            Column("Verdict", f"({verdict} + 1) % 4", styles.VERDICT_WORST_LAST),
            Column("Budget spent", spent, styles.BUDGET_SPENT),
            Column("Budget left", left, styles.BUDGET_LEFT),
            Column("Overspent by", f"-{left} > 0", styles.DURATION),
            *further,
            sort_columns=2,
        )

    def of_the_worst(self, limit: int, ranking: str, series: str, trouble: str = "") -> str:
        """The series of the few that rank highest. The ranking says `@ end()`, so that they are picked once.

        Those that had the recorded `trouble` in the range come last, if a trimmed scrape has since dropped them.
        """
        by = f"on ({self.label})"
        ranked = f"({ranking}) and {by} {self.info} @ end()"
        if trouble:
            ranked += f" or -1 / sum by ({self.label}) (count_over_time({trouble}[$__range] @ end()))"
        chosen = f"topk({limit}, {ranked})"
        return f"min by ({self.label}) ({series} and {by} {chosen})"

    def outages(self, limit: int) -> Json:
        """The states of those that were down at some time in the dashboard's range."""
        ranking = (
            f"max by ({self.label}) ({self.series('unavailable_seconds', MONTH)} @ end())"
            f" and on ({self.label}) min_over_time({self.series('state')}[$__range] @ end()) == 0"
        )
        states = self.of_the_worst(limit, ranking, self.recorded("subject:state"), self.down)
        title = f"{self.label.title()}s that were down in this range"
        about = f"The {limit} with the most downtime this month, at most. An outage shorter than a step may not show."
        return timeline(title, {f"{{{{{self.label}}}}}": states}, styles.STATE, about) | FEW_STEPS


CONNECTIONS = Subjects("connection", "availmon_")
SERVICES = Subjects("service", "availmon_service_")
# The values of MONITOR_STYLE.
MONITOR = (
    "3 * absent(availmon_connections)"
    " or 2 * group(min(availmon_store_up) == 0 or max(availmon_kafka_up) == 0 or absent(availmon_records_total))"
    " or 4 * group(count(group by (number) (availmon_shards)) < max(availmon_shards))"
    " or min(availmon_catching_up)"
)
MONITOR_STYLE = styles.words(
    ("Live", "green"), ("Catching up", "orange"), ("No input", "red"), ("Down", "red"), ("Shard missing", "red")
)
