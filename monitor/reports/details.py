"""What backs a row's figures up: its gaps, its maintenance and the criteria that judged it."""

from collections import defaultdict

from monitor.accounting.subjects import Subjects
from monitor.config.connection import FramesMethod, HeldMethod, LoopbackMethod, Method
from monitor.criteria.streams import Kind
from monitor.figures.history import GroupHistory
from monitor.parsing.zones import utc_text
from monitor.reports.model import Criterion, ExclusionEntry, Gap
from monitor.reports.outage_log import exclusion_json

# A feed that drops samples can have tens of thousands of gaps in a month.
MAX_GAPS = 1_000


def gap_log(gaps: list[tuple[int, int]]) -> list[Gap]:
    if len(gaps) > MAX_GAPS:
        gaps = sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:MAX_GAPS])
    return [{"start": utc_text(start), "end": utc_text(end), "unknown_seconds": end - start} for start, end in gaps]


def maintenance_log(group: GroupHistory, lane: int, start: int, end: int) -> list[ExclusionEntry]:
    if not any(rule.window for rule in group.exclusions.rules[lane]):
        return []
    start = max(start, int(group.subjects.since[lane]))
    end = min(end, int(group.subjects.until[lane]), group.timeline.present)
    return [exclusion_json(each) for each in group.exclusions.reasons(lane, start, end) if each.window and start < end]


def criteria(subjects: Subjects) -> dict[int, dict[str, Criterion]]:
    """By lane and stream. Connections with the same settings share one value."""
    found: dict[int, dict[str, Criterion]] = defaultdict(dict)
    known: dict[tuple[int, int, int | None], Criterion] = {}
    streams = zip(subjects.kind.tolist(), subjects.catalog.stream_names, subjects.owner.tolist(), strict=True)
    for kind, stream, lane in sorted(streams):
        own = subjects.config.settings_of(subjects.names[lane])
        method = own.method(kind)
        # By identity: hashing a model costs more than describing it.
        if (key := (id(method), kind, own.threshold)) not in known:
            known[key] = _criterion(method)
            if kind in (Kind.NEAR, Kind.FAR):
                known[key]["ses_threshold"] = own.threshold
        found[lane][stream] = known[key]
    return found


def _criterion(method: Method) -> Criterion:
    found: Criterion = {"enter": method.enter, "exit": method.exit}
    if isinstance(method, LoopbackMethod):
        found["interval"] = method.interval
    elif isinstance(method, HeldMethod):
        found["hold"] = method.hold
    elif isinstance(method, FramesMethod):
        limits = method.thresholds()
        found["thresholds"] = {name: float(getattr(limits, name)) for name in limits.__slots__}
    return found
