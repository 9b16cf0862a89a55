"""Timelines from the ledger, one group of connections at a time. Reports, explanations and pages start here."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from typing import NamedTuple

from monitor.accounting.calendar import Calendar
from monitor.accounting.counting import CountedTime
from monitor.accounting.decided import Decided
from monitor.accounting.exclusions import Exclusions
from monitor.accounting.groups import Group, plan, with_members
from monitor.accounting.subjects import Subjects
from monitor.accounting.timeline import Carry, Timeline, judge
from monitor.config.model import Config
from monitor.config.withdrawal import Withdrawal
from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.figures.anchoring import read_anchored
from monitor.ledger import retirements, withdrawals
from monitor.ledger.error_days import ErrorDays
from monitor.ledger.probed import with_probed
from monitor.ledger.routing import Lanes, Router
from monitor.ledger.snapshot import Snapshot
from monitor.spans.levels import Levels
from monitor.spans.sets import Spans, ints


class GroupHistory(NamedTuple):
    subjects: Subjects
    timeline: Timeline
    exclusions: Exclusions
    counted_time: CountedTime

    def errored(self, spans: Spans) -> Levels:
        """The errored blocks of these seconds, on the streams' lanes. The timeline lacks those of noisy days."""
        stored, errored = self.counted_time.stored, self.timeline.evidence.errored & spans
        return Levels.union([errored, stored.within(spans).errored]) if isinstance(stored, ErrorDays) else errored


def present_ids(config: Config) -> dict[str, str]:
    """By former id."""
    return {former: each.id for each in config.connections for former in each.formerly}


def ever_known(snapshot: Snapshot, config: Config) -> list[str]:
    """By their present ids: those with records, in the ledger's order, and then the rest of the inventory."""
    renamed = present_ids(config)
    return list(dict.fromkeys([*(renamed.get(name, name) for name in snapshot.catalog.connections), *config.by_id]))


def all_connections(snapshot: Snapshot, config: Config) -> list[str]:
    """Those that get figures."""
    config = with_probed(config, snapshot.entries)
    return [name for name in ever_known(snapshot, config) if config.max_connections or name in config.by_id]


def decided_in(snapshot: Snapshot, config: Config) -> Decided:
    found = [*config.withdrawn, *withdrawals.in_force(snapshot.entries)]
    renamed = present_ids(config)
    return Decided([_under_present_ids(each, renamed) for each in found], retirements.in_force(snapshot.entries))


def _under_present_ids(withdrawal: Withdrawal, renamed: Mapping[str, str]) -> Withdrawal:
    """A rename must not bring withdrawn records back."""
    if not renamed.keys() & withdrawal.connections:
        return withdrawal
    changes: dict[str, object] = {"connections": tuple(renamed.get(name, name) for name in withdrawal.connections)}
    if isinstance(withdrawal, withdrawals.StoredWithdrawal) and (records := withdrawal.replacement()):
        catalog, evidence = records
        present = Catalog()
        lanes = [
            present.lane(renamed.get(name, name), stream) for name, stream in map(catalog.name, range(len(catalog)))
        ]
        old = withdrawal.replaced_with
        changes["replaced_with"] = old and old.of(old.origin, old.records, present, evidence.moved(ints(lanes)))
    return withdrawal.model_copy(update=changes)


def weights(snapshot: Snapshot, config: Config, low: int, high: int, *, sliced: bool = False) -> Callable[[str], float]:
    """By present id. The ledger is asked only if they are needed."""

    @cache
    def by_id() -> Counter[str]:
        renamed, found = present_ids(config), Counter[str]()
        for name, weight in snapshot.weights(low, high, sliced=sliced).items():
            found[renamed.get(name, name)] += round(weight)
        return found

    return lambda name: by_id()[name]


def groups_of(
    snapshot: Snapshot,
    config: Config,
    weight: Callable[[str], float],
    connections: Collection[str] | None = None,
    services: Collection[str] | None = None,
) -> list[Group]:
    """None means all."""
    members, needed = with_members(config, [each.id for each in config.services] if services is None else services)
    names = all_connections(snapshot, config)
    if connections is not None:
        members.update(connections)
        names = [name for name in names if name in members]
    return plan(names, needed, weight)


def history(
    snapshot: Snapshot,
    config: Config,
    present: int,
    low: int,
    high: int,
    connections: Collection[str] | None = None,
    services: Collection[str] | None = None,
) -> Iterator[GroupHistory]:
    """True from `low` to `high`, and over the whole of each outage that touches that time. Cost follows that range.

    None means all. The members of a chosen service come too. Unknown names are left out.
    """
    config = with_probed(config, snapshot.entries)
    groups = groups_of(snapshot, config, weights(snapshot, config, low, high), connections, services)
    catalogs = [Catalog(group.connections) for group in groups]
    router = Router(snapshot.catalog, catalogs, present_ids(config))
    router.update(snapshot.lanes)
    calendar = Calendar(config, snapshot.windows(), low, high)
    decided = decided_in(snapshot, config)
    for number, evidence in snapshot.scan(router, len(groups)):
        subjects = Subjects(config, catalogs[number], groups[number].services, decided, at=present)
        timeline, error_days = _judged(snapshot, router.lanes_in(number), subjects, evidence, present, low, high)
        exclusions = Exclusions(subjects, calendar)
        counted_time = CountedTime(timeline, exclusions, error_days if len(error_days) else None)
        yield GroupHistory(subjects, timeline, exclusions, counted_time)


def _judged(
    snapshot: Snapshot, lanes: Lanes, subjects: Subjects, evidence: Evidence, present: int, low: int, high: int
) -> tuple[Timeline, ErrorDays]:
    error_days = snapshot.error_days(lanes, low, high)
    error_days.hide(subjects.withdrawals.spans)
    carry = Carry.nothing(subjects, snapshot.retained_from)

    def judged(read: Evidence) -> Timeline:
        return judge(subjects, error_days.take_from(read), present, snapshot.caught_up, carry)

    return read_anchored(subjects, evidence, snapshot.partitions(lanes), judged, low, high).timeline, error_days
