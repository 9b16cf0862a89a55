"""The shape of a report. These are the keys of its JSON, and every other format is made from them.

Times are UTC, as text. A figure with a zero denominator is None.
"""

from typing import Any, Literal, NotRequired, TypedDict, final

# `from` cannot be the name of a class attribute.
Range = TypedDict("Range", {"from": str, "to": str})


class Figures(TypedDict):
    available_seconds: int
    unavailable_seconds: int
    unknown_seconds: int
    excluded_seconds: int
    ar: float | None
    ar_worst: float | None
    ar_best: float | None
    coverage: float | None
    outages: int
    outage_intensity: float | None
    mtbso_seconds: float | None
    mttr_seconds: float | None


class RangeFigures(Range, Figures):
    pass


class Series(TypedDict):
    """A value for each day or month, from the `first`."""

    first: str
    ar: list[float | None]
    available_seconds: list[int]
    unavailable_seconds: list[int]
    unknown_seconds: list[int]
    outages: list[int]


class ErrorFigures(TypedDict):
    """One direction's G.826 events, in `seconds` available seconds."""

    es: int
    ses: int
    bbe: int
    sep: int
    esr: float | None
    sesr: float | None
    bber: float | None
    seconds: int


class Terms(TypedDict):
    """An SLA's limits, and how a period stands against them."""

    availability: float | None
    max_outages: int | None
    max_mttr_seconds: int | None
    judge: str
    period: str
    judged_ar: float | None
    failing: list[str]
    credit_percent: float


class DirectionFigures(TypedDict):
    ar: float | None
    outages: int


class YearlyObjective(TypedDict):
    ar: float
    outage_intensity: float
    met: bool | None
    # F.1703 only.
    g827_ar: NotRequired[float]
    directions: NotRequired[dict[str, DirectionFigures]]


class ErrorObjective(TypedDict):
    esr: float | None
    sesr: float | None
    bber: float | None
    met: bool | None


class Objectives(TypedDict, total=False):
    g827: YearlyObjective
    f1703: YearlyObjective
    g826: ErrorObjective


class Criterion(TypedDict):
    """The settings that judged one stream."""

    enter: int
    exit: int
    interval: NotRequired[int]
    hold: NotRequired[int | None]
    thresholds: NotRequired[dict[str, float]]
    ses_threshold: NotRequired[int | None]


class ExclusionEntry(TypedDict):
    kind: str
    reason: str
    start: str | None
    end: str | None
    # Of a window that is in the ledger.
    window: NotRequired[int]
    added_by: NotRequired[str]
    added_at: NotRequired[str]


class Note(TypedDict):
    at: str
    ticket: str | None
    cause: str | None
    text: str | None
    added_by: str
    added_at: str


class Caused(TypedDict):
    # The streams that were unavailable, or a service's members.
    causes: list[str]
    # The names of the defects, and the records' own `cause`.
    details: NotRequired[list[str]]


class OutageEntry(Caused):
    start: str
    # None while it is ongoing.
    end: str | None
    unavailable_seconds: int
    excused_seconds: NotRequired[int]
    exclusions: NotRequired[list[ExclusionEntry]]
    # Shorter than the SLA's `min_outage`, and so counted as available.
    short: NotRequired[bool]
    # Placed from a register, which says how many seconds but not which.
    approximate: NotRequired[bool]
    notes: NotRequired[list[Note]]


class Gap(TypedDict):
    start: str
    end: str
    unknown_seconds: int


class SharedRisk(Range):
    members: list[str]
    failed_together: int
    expected_by_chance: float
    began_together: int
    seconds_together: int
    expected_seconds: float
    p_value: float
    latest: str


class SubjectRow(RangeFigures):
    """What the rows of connections and services have in common."""

    verdict: str | None
    sla: str | None
    budget_seconds: float | None
    budget_remaining_seconds: float | None
    terms: Terms | None
    provisional: bool
    labels: dict[str, str]
    year: RangeFigures
    outage_log: list[OutageEntry]
    excused_log: list[OutageEntry]
    timezone: str
    since: str | None
    until: str | None
    gaps: int
    gap_log: list[Gap]
    maintenance_log: list[ExclusionEntry]
    daily: Series
    monthly: Series


@final
class ConnectionRow(SubjectRow):
    connection: str
    path: str | None
    # By stream: what a second with no record counts as.
    silence: dict[str, str]
    errors: dict[str, ErrorFigures]
    objectives: Objectives
    criteria: dict[str, Criterion]
    requires: list[str]


@final
class ServiceRow(SubjectRow):
    service: str
    members: list[str]
    needs: int
    predicted_ar: float | None
    # None where there were too many members to search.
    shared_risk: list[SharedRisk] | None


Row = ConnectionRow | ServiceRow


class CreditTier(TypedDict):
    below: float
    percent: float


class SlaEntry(TypedDict):
    """What a row's `terms` leave out."""

    service_hours: list[str]
    holidays: list[str]
    credits: list[CreditTier]


class Filters(TypedDict):
    connections: list[str]
    services: list[str]
    labels: list[list[str]]
    slas: list[str]


class Issue(TypedDict):
    revision: int
    issued_at: str


# A figure that has moved since an issued revision. The network's mean has no name.
Change = TypedDict(
    "Change", {"period": str, "revision": int, "kind": str, "name": str | None, "figure": str, "from": Any, "to": Any}
)


class Network(TypedDict):
    ar: float | None


class Report(Range):
    month: str | None
    timezone: str
    selection: Filters
    prepared_at: str
    provisional: bool
    rejected: int | None
    retained_from: str | None
    provider: str | None
    issue: Issue | None
    previous_issue: Issue | None
    changes: list[Change]
    network: Network
    worst_connections: list[str]
    slas: dict[str, SlaEntry]
    connections: list[ConnectionRow]
    services: list[ServiceRow]


def kind_of(row: Row) -> Literal["connection", "service"]:
    return "service" if "service" in row else "connection"


def name_of(row: Row) -> str:
    return row["service"] if "service" in row else row["connection"]


def rows_of(report: Report) -> list[Row]:
    """Services first: they are what a customer buys."""
    return [*report["services"], *report["connections"]]
