"""The state of each subject now, from the last thing that each stream said."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from monitor.accounting.outages import NO_OUTAGE
from monitor.accounting.services import Seats
from monitor.accounting.subjects import Role
from monitor.accounting.timeline import Timeline
from monitor.spans.sets import FOREVER, Flags, Ints, Spans, count_by_lane, keys_of, lane_of, pick


class State(IntEnum):
    UNAVAILABLE = 0
    AVAILABLE = 1
    UNKNOWN = 2


class Now(NamedTuple):
    """By subject."""

    state: Ints
    protection_lost: Flags


class _Tier(NamedTuple):
    """Some services as they are now."""

    seats: Seats
    # By subject: the members in service, and how many of them are needed.
    size: Ints
    needed: Ints

    def members(self, chosen: Flags) -> Ints:
        """By subject: how many of its members are among the chosen."""
        return count_by_lane(self.seats.service[chosen[self.seats.member]], len(chosen))


def state_now(timeline: Timeline) -> Now:
    up, down = _connections_now(timeline)
    tiers = [_tier_now(timeline, seats) for seats in timeline.subjects.lineups.tiers]
    # A member that fell silent in its outage has not been repaired.
    in_outage = timeline.outages.open_at(timeline.present + 1) != NO_OUTAGE
    failed = down | (in_outage & ~up & (timeline.subjects.role != Role.SERVICE))
    for tier in tiers:
        up |= (tier.size > 0) & (tier.members(up) >= tier.needed)
        down |= tier.members(down) > tier.size - tier.needed
        failed |= tier.members(failed) > tier.size - tier.needed
    lost = _exposed(tiers, failed) & ~_exposed(tiers, np.zeros_like(failed))
    return Now(np.select([down, up], [State.UNAVAILABLE, State.AVAILABLE], State.UNKNOWN), lost)


def _tier_now(timeline: Timeline, seats: Seats) -> _Tier:
    subjects, seats = timeline.subjects, seats.at(timeline.present)
    size = count_by_lane(seats.service, len(subjects))
    needed = size.copy()
    np.minimum.at(needed, seats.service, subjects.lineups.needed[seats.lineup])
    return _Tier(seats, size, needed)


def _connections_now(timeline: Timeline) -> tuple[Flags, Flags]:
    subjects = timeline.subjects

    def streams(chosen: Flags) -> Ints:
        return count_by_lane(subjects.owner[chosen], len(subjects))

    fresh, last_down, polled = _streams_now(timeline)
    stream_up = fresh & ~last_down
    counts = ~timeline.discounted.contains(keys_of(subjects.streams, timeline.present))
    counts |= polled & ~subjects.trouble_only
    down = streams(fresh & last_down) > 0
    up = ~down & (streams(stream_up & counts) > 0)
    up &= streams(stream_up & subjects.required) >= subjects.required_count
    # A direction that fell silent while it was down has not recovered.
    still_down = timeline.streams.down.contains(keys_of(subjects.streams, timeline.present))
    up &= streams(subjects.directed & ~fresh & still_down) == 0
    return up, down


def _streams_now(timeline: Timeline) -> tuple[Flags, Flags, Flags]:
    """By stream: whether the last thing that it said is fresh, whether it was then unavailable, and whether it is
    a status whose next poll is not yet overdue."""
    subjects, spoken, present = timeline.subjects, timeline.streams.spoken, timeline.present
    now = keys_of(subjects.streams, present)
    end = pick(spoken.ends, spoken.starts.searchsorted(now, side="right") - 1, -1)
    ever = lane_of(end) == subjects.streams

    stale_after = subjects.stale_after[subjects.owner]
    announced = np.zeros_like(end)
    np.maximum.at(announced, lane_of(timeline.evidence.due), timeline.evidence.due)
    # A record from a clock that runs ahead says nothing of when the one for now is due.
    runs_ahead = spoken.measure(np.maximum(end, now), keys_of(subjects.streams, FOREVER)) > 0
    due = np.where(runs_ahead, end, np.maximum(end, announced))
    # Silence speaks only from `since` up to the horizon, which trails the monitor by `stale_after`.
    speaking = subjects.silent & (timeline.horizon > subjects.since)[subjects.owner]
    trailing = keys_of(subjects.streams, timeline.horizon[subjects.owner] + stale_after)
    due = np.where(speaking, np.maximum(due, trailing), due)

    # A report is fresh while it holds, and a list while it vouches. A polled status says when the next poll is due.
    reports = timeline.evidence.changes
    gave_up = Spans.of_seconds(reports.keys[reports.unknown]).measure(end, now + 1) > 0
    polled = (announced > 0) & (now <= announced + stale_after) & ~gave_up
    fresh = ever & np.where(subjects.held | subjects.lists, (end > now) | polled, now <= due + stale_after)
    fresh &= ~subjects.withdrawals.silenced.contains(now)
    return fresh, timeline.streams.down.contains(np.minimum(end - 1, now)), polled


def _exposed(tiers: list[_Tier], down: Flags) -> Flags:
    """Whether the failure of one more connection could take the subject down."""
    exposed = ~down
    for tier in tiers:
        no_spare = tier.members(down) == tier.size - tier.needed
        services = tier.seats.service
        exposed[services] = (no_spare & (tier.members(exposed) > 0))[services]
    return exposed
