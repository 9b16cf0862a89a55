"""The state of each subject now, from the last thing that each stream said."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from monitor.accounting.subjects import Subjects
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
    subjects = timeline.subjects
    stream_up, stream_down = _streams_now(timeline)
    counts = (subjects.kind != Kind.ALARM) | (timeline.alarms_count_until[subjects.owner] > timeline.present)
    down = _count(subjects, subjects.owner[stream_down]) > 0
    up = ~down & (_count(subjects, subjects.owner[stream_up & counts]) > 0)
    up &= _count(subjects, subjects.owner[stream_up & subjects.required]) >= subjects.required_count

    for members, services in subjects.tiers:
        up |= _count(subjects, services[up[members]]) >= subjects.needed
        down |= _count(subjects, services[down[members]]) > subjects.member_count - subjects.needed
    lost = up & _exposed(subjects, down) & ~_exposed(subjects, np.zeros_like(down))
    return Now(np.select([down, up], [State.UNAVAILABLE, State.AVAILABLE], State.UNKNOWN), lost)


def _streams_now(timeline: Timeline) -> tuple[Flags, Flags]:
    subjects, spoken, present = timeline.subjects, timeline.streams.spoken, timeline.present
    now = keys_of(subjects.streams, present)
    end = pick(spoken.ends, spoken.starts.searchsorted(now, side="right") - 1, -1)
    ever = lane_of(end) == subjects.streams

    stale_after = subjects.stale_after[subjects.owner]
    due = end.copy()
    np.maximum.at(due, lane_of(timeline.evidence.due), timeline.evidence.due)
    # A record from a clock that runs ahead says nothing of when the one for now is due.
    due = np.where(spoken.measure(np.maximum(end, now), keys_of(subjects.streams, FOREVER)) > 0, end, due)
    # Silence speaks only from `since` up to the horizon, which trails the monitor by `stale_after`.
    speaking = subjects.silent & (timeline.horizon > subjects.since)[subjects.owner]
    trailing = keys_of(subjects.streams, timeline.horizon[subjects.owner] + stale_after)
    due = np.where(speaking, np.maximum(due, trailing), due)
    fresh = ever & np.where(subjects.held, end > now, now <= due + stale_after)

    down = timeline.streams.down.contains(np.minimum(end - 1, now))
    return fresh & ~down, fresh & down


def _exposed(subjects: Subjects, down: Flags) -> Flags:
    """Whether the failure of one more connection could take the subject down."""
    exposed = ~down
    for members, services in subjects.tiers:
        no_spare = _count(subjects, services[down[members]]) == subjects.member_count - subjects.needed
        exposed[services] = (no_spare & (_count(subjects, services[exposed[members]]) > 0))[services]
    return exposed


def _count(subjects: Subjects, lanes: Ints) -> Ints:
    return np.bincount(lanes, minlength=len(subjects))
