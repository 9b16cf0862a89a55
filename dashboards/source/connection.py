"""One connection: its state, its figures against its targets, and its errors."""

from dashboards.source import styles
from dashboards.source.panels import Column, choice, dashboard, graph, stat, table, timeline
from dashboards.source.queries import CONNECTIONS, MONTH, YEAR, Subjects, filters, picked, rounded_down
from dashboards.source.styles import Json

_ONE = Subjects("connection", "availmon_", picked("connection"))
_AS_SEEN = "As it was seen at the time. Late records and later maintenance correct the figures, but not this strip."
_ERROR_RATIOS = {
    "ESR": "errored_second_ratio",
    "SESR": "severely_errored_second_ratio",
    "BBER": "background_block_error_ratio",
}


def _by(label: str, family: str, *matchers: str, pick: str = "max") -> str:
    return f"{pick} by ({label}) ({_ONE.series(family, *matchers)})"


def _figures() -> Json:
    columns = [
        Column("Unavailable", _by("window", "unavailable_seconds"), styles.DURATION),
        Column("Availability", rounded_down(_by("window", "availability_ratio", pick="min")), styles.AVAILABILITY),
        Column("Coverage", rounded_down(_by("window", "coverage_ratio", pick="min"), 4), styles.COVERAGE),
        Column("Outages", _by("window", "outages"), styles.COUNT),
        Column("Outage intensity", _by("window", "outage_intensity_per_year"), styles.PER_YEAR),
        Column("MTBSO", _by("window", "mtbso_seconds", pick="min"), styles.DURATION),
        Column("MTTR", _by("window", "mttr_seconds"), styles.DURATION),
    ]
    return table(
        "Figures", ("window",), columns, "The calendar month so far, and the last 365 days.", lowest_first=True
    )


def _objectives() -> Json:
    every = f"max by (standard) ({_ONE.series('objective_availability_ratio')} or {_error_objective('SESR')})"
    columns = [
        Column("Verdict", f"1 + {_by('standard', 'objective_missed')} or 0 * ({every})", styles.OBJECTIVE),
        Column("Availability", _by("standard", "objective_availability_ratio"), styles.AVAILABILITY),
        Column("Outages", _by("standard", "objective_outages_per_year"), styles.PER_YEAR),
        *(Column(name, f"max by (standard) ({_error_objective(name)})", styles.ERROR_RATIO) for name in _ERROR_RATIOS),
    ]
    return table(
        "Objectives", ("standard",), columns, "G.827 and F.1703 are judged over 365 days, G.826 over the month."
    )


def _error_objective(name: str) -> str:
    series = _ONE.series("objective_error_ratio", f'parameter="{name.lower()}"')
    return f'label_replace({series}, "standard", "g826", "", "")'


def _errors() -> Json:
    columns = [
        Column("ES", _by("direction", "errored_seconds"), styles.COUNT),
        Column("SES", _by("direction", "severely_errored_seconds"), styles.COUNT),
        Column("BBE", _by("direction", "background_block_errors"), styles.COUNT),
        Column("SEP", _by("direction", "severely_errored_periods"), styles.COUNT),
        *(Column(name, _by("direction", family, MONTH), styles.ERROR_RATIO) for name, family in _ERROR_RATIOS.items()),
    ]
    return table("Errors this month", ("direction",), columns, "G.826, in available time only.")


def _recent(family: str, *, monitors_too: bool = True) -> str:
    # These are gauges that start again each month, so rate() and increase() do not apply.
    rise = f"{_ONE.series(family)} - min_over_time({_ONE.series(family)}[15m])"
    if monitors_too:
        # A trimmed scrape may have begun less than 15 minutes ago, so it gives the monitor's own count.
        rise += f" or {_ONE.series(f'recent_{family}')}"
    return f"max by (direction) ({rise})"


def build() -> Json:
    trimmed = "A trimmed scrape has a connection only while it is in trouble. The monitor's own pages have them all."
    now = [
        stat(
            "State",
            f"{_ONE.state} or on () 6 * group(availmon_detail_memory_seconds)",
            styles.STATE_OR_TRIMMED,
            trimmed,
        ),
        stat("Down for", f"time() - {_ONE.lowest('outage_start_timestamp_seconds')}", styles.DURATION, absent="-"),
        stat(
            "Since last heard",
            f"clamp_min(time() - {_ONE.highest('last_heard_timestamp_seconds')}, 0)",
            styles.DURATION,
        ),
        stat("This month", _ONE.availability(MONTH), styles.AVAILABILITY),
        stat("365 days", _ONE.availability(YEAR), styles.AVAILABILITY),
        stat("Target", _ONE.highest("sla_target_ratio"), styles.AVAILABILITY, absent="-"),
        stat("Verdict", f"{_ONE.verdict} or 4 + 0 * {_ONE.lowest('state')}", styles.VERDICT_OR_NONE),
        stat("Budget left", _ONE.lowest("sla_budget_remaining_seconds"), styles.BUDGET_LEFT, absent="-"),
    ]
    states = timeline("State of $connection", {"{{connection}}": _ONE.state}, styles.STATE, _AS_SEEN)
    availability = graph(
        "Availability",
        {
            "{{window}}": rounded_down(_by("window", "availability_ratio", pick="min")),
            "target": _ONE.highest("sla_target_ratio"),
        },
        styles.AVAILABILITY,
    )
    budget = graph("Downtime budget left", {"left": _ONE.lowest("sla_budget_remaining_seconds")}, styles.SIGNED_SECONDS)
    round_trip = graph(
        "Round trip",
        {"{{instance}}": _by("instance", "probe_round_trip_seconds")},
        styles.DELAY,
        "Of the latest probe at each scrape, if the monitor probes this connection itself.",
    )
    recent = graph(
        "Errored seconds in 15 minutes",
        {"ES {{direction}}": _recent("errored_seconds"), "SES {{direction}}": _recent("severely_errored_seconds")},
        styles.COUNT | {"min": 0},
    )
    blocks = graph(
        "Background block errors in 15 minutes",
        {"{{direction}}": _recent("background_block_errors", monitors_too=False)},
        styles.COUNT | {"min": 0},
    )
    rows = [
        (4, now),
        (4, [states]),
        (4, [_figures()]),
        (8, [availability, budget, round_trip]),
        (5, [_errors(), _objectives()]),
        (8, [recent, blocks]),
    ]
    variables = [*filters(), choice("connection", "Connection", CONNECTIONS.info, several=False)]
    return dashboard("connection", "Connection detail", str(__doc__), variables, rows, since="24h")
