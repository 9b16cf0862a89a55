"""The state of each subject now, from the last thing that each stream said."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from monitor.accounting.subjects import Roster
from monitor.accounting.timeline import Timeline
from monitor.criteria.streams import Kind
from monitor.spans.sets import FOREVER, Flags, Ints, keys_of, lane_of, pick


class State(IntEnum):
    UNAVAILABLE = 0
    AVAILABLE = 1
    UNKNOWN = 2


class Now(NamedTuple):
    """By subject."""

    state: Ints
    protection_lost: Flags


def state_now(timeline: Timeline) -> Now:
    roster = timeline.roster
    stream_up, stream_down = _streams_now(timeline)
    counts = (roster.kind != Kind.ALARM) | (timeline.alarms_count_until[roster.owner] > timeline.present)
    down = _count(roster, roster.owner[stream_down]) > 0
    up = ~down & (_count(roster, roster.owner[stream_up & counts]) > 0)
    up &= _count(roster, roster.owner[stream_up & roster.required]) >= roster.required_count

    for members, services in roster.tiers:
        up |= _count(roster, services[up[members]]) >= roster.needed
        down |= _count(roster, services[down[members]]) > roster.member_count - roster.needed
    lost = up & _exposed(roster, down) & ~_exposed(roster, np.zeros_like(down))
    return Now(np.select([down, up], [State.UNAVAILABLE, State.AVAILABLE], State.UNKNOWN), lost)


def _streams_now(timeline: Timeline) -> tuple[Flags, Flags]:
    roster, spoken, present = timeline.roster, timeline.streams.spoken, timeline.present
    now = keys_of(roster.streams, present)
    end = pick(spoken.ends, spoken.starts.searchsorted(now, side="right") - 1, -1)
    ever = lane_of(end) == roster.streams

    stale_after = roster.stale_after[roster.owner]
    due = end.copy()
    np.maximum.at(due, lane_of(timeline.evidence.due), timeline.evidence.due)
    # A record from a clock that runs ahead says nothing of when the one for now is due.
    due = np.where(spoken.measure(np.maximum(end, now), keys_of(roster.streams, FOREVER)) > 0, end, due)
    # Silence speaks only from `since` up to the horizon, which trails the monitor by `stale_after`.
    speaking = roster.silent & (timeline.horizon > roster.since)[roster.owner]
    trailing = keys_of(roster.streams, timeline.horizon[roster.owner] + stale_after)
    due = np.where(speaking, np.maximum(due, trailing), due)
    fresh = ever & np.where(roster.held, end > now, now <= due + stale_after)

    down = timeline.streams.down.contains(np.minimum(end - 1, now))
    return fresh & ~down, fresh & down


def _exposed(roster: Roster, down: Flags) -> Flags:
    """Whether the failure of one more connection could take the subject down."""
    exposed = ~down
    for members, services in roster.tiers:
        no_spare = _count(roster, services[down[members]]) == roster.member_count - roster.needed
        exposed[services] = (no_spare & (_count(roster, services[exposed[members]]) > 0))[services]
    return exposed


def _count(roster: Roster, lanes: Ints) -> Ints:
    return np.bincount(lanes, minlength=len(roster))
