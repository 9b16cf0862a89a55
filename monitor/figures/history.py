"""Timelines from the ledger, one group of connections at a time. Reports, explanations and pages start here."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from monitor.accounting.calendar import Calendar
from monitor.accounting.counting import CountedTime
from monitor.accounting.exclusions import Exclusions
from monitor.accounting.groups import Group, plan, with_members
from monitor.accounting.subjects import Subjects
from monitor.accounting.timeline import Carry, Timeline, judge
from monitor.config.model import Config
from monitor.criteria.streams import Catalog
from monitor.ledger.routing import Router
from monitor.ledger.snapshot import Snapshot


class GroupHistory(NamedTuple):
    subjects: Subjects
    timeline: Timeline
    exclusions: Exclusions
    counted_time: CountedTime


def all_connections(snapshot: Snapshot, config: Config) -> list[str]:
    """Those with records, in the ledger's order, and then the rest of the inventory."""
    return list(dict.fromkeys([*snapshot.catalog.connections, *config.by_id]))


def groups_of(
    snapshot: Snapshot,
    config: Config,
    connections: Collection[str] | None = None,
    services: Collection[str] | None = None,
) -> list[Group]:
    """None means all."""
    members, needed = with_members(config, [each.id for each in config.services] if services is None else services)
    names = all_connections(snapshot, config)
    if connections is not None:
        members.update(connections)
        names = [name for name in names if name in members]
    return plan(names, needed, snapshot.weight())


def history(
    snapshot: Snapshot,
    config: Config,
    present: int,
    low: int,
    high: int,
    connections: Collection[str] | None = None,
    services: Collection[str] | None = None,
) -> Iterator[GroupHistory]:
    """The timelines cover all history; the exclusions, and so the tallies, hold from `low` to `high`.

    None means all. The members of a chosen service come too. Unknown names are left out.
    """
    groups = groups_of(snapshot, config, connections, services)
    catalogs = [Catalog(group.connections) for group in groups]
    router = Router(snapshot.catalog, catalogs)
    router.update(snapshot.lanes)
    calendar = Calendar(config, snapshot.windows(), low, high)
    for number, evidence in snapshot.scan(router, len(groups)):
        subjects = Subjects(config, catalogs[number], groups[number].services)
        timeline = judge(
            subjects, evidence, present, snapshot.caught_up, Carry.nothing(subjects, snapshot.retained_from)
        )
        exclusions = Exclusions(subjects, calendar)
        yield GroupHistory(subjects, timeline, exclusions, CountedTime(timeline, exclusions.between(low, high)))
