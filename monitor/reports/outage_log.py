"""The outages of a period, with their causes, and the reasons for those that were excused."""

from collections import defaultdict

import numpy as np

from monitor.accounting.exclusions import Exclusion
from monitor.accounting.timeline import Timeline
from monitor.figures.history import GroupHistory
from monitor.ledger.maintenance import StoredWindow
from monitor.parsing.zones import utc_text
from monitor.reports.model import ExclusionEntry, OutageEntry
from monitor.spans.sets import FOREVER, Ints, ints, keys_of, lane_of, ranges, second_of

Log = dict[int, list[OutageEntry]]


def outage_logs(group: GroupHistory, lanes: Ints, starts: Ints, ends: Ints) -> tuple[Log, Log]:
    """By lane: the outages with a second counted in its range, and those that were wholly excused there."""
    timeline, outages = group.timeline, group.timeline.outages
    low, high = keys_of(lanes, starts), keys_of(lanes, np.minimum(ends, timeline.present))
    first, last, _, chosen = outages.pieces(low, high)
    counted = group.counted_time.unavailable.measure(first, last)
    excused = timeline.unavailable.measure(first, last) - counted
    columns = (lane_of(first), outages.began[chosen], second_of(outages.ends[chosen]), outages.ongoing[chosen])
    columns += (counted, excused, second_of(first), second_of(last))  # type: ignore[assignment]

    counted_log: Log = defaultdict(list)
    excused_log: Log = defaultdict(list)
    for causes, row in zip(
        causes_of(timeline, chosen), zip(*(each.tolist() for each in columns), strict=True), strict=True
    ):
        lane, began, end, ongoing, seconds, excused_seconds, *inside = row
        entry: OutageEntry = {
            "start": utc_text(began),
            "end": None if ongoing else utc_text(end),
            "unavailable_seconds": seconds,
            "causes": causes,
        }
        if excused_seconds:
            entry["excused_seconds"] = excused_seconds
            entry["exclusions"] = list(map(exclusion_json, group.exclusions.reasons(lane, *inside)))
        if seconds or excused_seconds:
            (counted_log if seconds else excused_log)[lane].append(entry)
    return counted_log, excused_log


def causes_of(timeline: Timeline, chosen: Ints) -> list[list[str]]:
    """For each of these outages: the streams, or a service's members, that were unavailable in it."""
    subjects, outages = timeline.subjects, timeline.outages
    starts, ends = outages.starts[chosen], outages.ends[chosen]
    members, services = (np.concatenate([ints(), *(tier[side] for tier in subjects.tiers)]) for side in (0, 1))
    found: list[list[str]] = [[] for _ in chosen]
    for sources, owners, spans, names in (
        (subjects.streams, subjects.owner, timeline.streams.unavailable, subjects.catalog.stream_names),
        (members, services, timeline.unavailable, subjects.names),
    ):
        order = np.argsort(owners, kind="stable")
        outage, place = ranges(*(owners[order].searchsorted(lane_of(starts), side) for side in ("left", "right")))
        lanes = sources[order[place]]
        involved = spans.measure(keys_of(lanes, second_of(starts[outage])), keys_of(lanes, second_of(ends[outage]))) > 0
        for number, lane in zip(outage[involved].tolist(), lanes[involved].tolist(), strict=True):
            found[number].append(names[lane])
    return list(map(sorted, found))


def exclusion_json(exclusion: Exclusion) -> ExclusionEntry:
    found: ExclusionEntry = {
        "kind": exclusion.kind,
        "reason": exclusion.reason,
        "start": utc_text(exclusion.start) if exclusion.start else None,
        "end": utc_text(exclusion.end) if exclusion.end < FOREVER else None,
    }
    if isinstance(window := exclusion.window, StoredWindow):
        return found | {"window": window.id, "added_by": window.added_by, "added_at": utc_text(window.added_at)}
    return found
