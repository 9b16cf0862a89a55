"""What the ledger says of the connections that a topology names, and of those that are only sampled."""

from collections.abc import Collection, Iterator

from monitor.accounting.parts import period_bounds
from monitor.config.model import Config
from monitor.criteria.streams import KINDS, Kind
from monitor.edits.in_force import in_force
from monitor.figures.history import all_connections, history
from monitor.ledger.store import Ledger
from monitor.reports.period import Period
from monitor.reports.selection import Selection
from monitor.spans.sets import Spans
from monitor.structure.sampling import Sample, samples_of
from monitor.structure.topology import Measured

# A month starts at another moment in an SLA's own time zone.
_MARGIN = 2 * 86_400


def measure(
    ledger: Ledger, config: Config, names: Collection[str], period: Period, present: int
) -> dict[str, Measured]:
    """The same seconds and outages as a report gives. A name may be a connection's or a service's."""
    found = {}
    with ledger.snapshot() as snapshot:
        config = in_force(snapshot, config)
        services = config.service_ids.intersection(names)
        connections = set(names) - services
        # Refuses a name that is neither in the inventory nor in the records.
        Selection(tuple(connections), tuple(services)).choose(config, all_connections(snapshot, config))
        low, high = max(period.start - _MARGIN, 0), period.end + _MARGIN
        for subjects, _, _, counted_time in history(snapshot, config, present, low, high, connections, services):
            starts, ends = period_bounds(subjects, period.start, period.end, period.month)
            totals = counted_time.totals(subjects.lanes, starts, ends, errors=False)
            columns = (totals.available, totals.unavailable, totals.unknown, totals.outages)
            for name, lane in (subjects.connection_lanes | subjects.service_lanes).items():
                found[name] = Measured(*(int(column[lane]) for column in columns))
    return found


def sampled(
    ledger: Ledger, config: Config, names: Collection[str], period: Period, present: int, seconds: int
) -> Iterator[tuple[str, list[Sample]]]:
    """The `frames` samples of these connections, or of all that have any. Excluded samples are left out."""
    with ledger.snapshot() as snapshot:
        config = in_force(snapshot, config)
        Selection(tuple(names)).choose(config, all_connections(snapshot, config))
        chosen = set(map(config.present_id, names or snapshot.catalog.lanes_of(KINDS[Kind.FRAMES].name)))
        low, high = max(period.start - _MARGIN, 0), period.end + _MARGIN
        for subjects, timeline, _, counted_time in history(snapshot, config, present, low, high, chosen, ()):
            starts, ends = period_bounds(subjects, period.start, period.end, period.month)
            counted = counted_time.exclusions.excluded.outside(
                Spans.between(subjects.lanes, starts.clip(timeline.start), ends)
            )
            frames, evidence = subjects.kind == Kind.FRAMES, timeline.evidence
            tested = evidence.seen.on(frames).moved(subjects.owner) & counted
            failed = evidence.bad.on(frames).moved(subjects.owner) & counted
            passed = tested - failed
            for name, lane in subjects.connection_lanes.items():
                yield name, samples_of(passed.seconds(lane), failed.seconds(lane), seconds)
