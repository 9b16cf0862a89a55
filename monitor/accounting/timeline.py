"""From evidence to the available and unavailable seconds of each stream, connection and service."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.accounting.outages import NO_OUTAGE, Outages
from monitor.accounting.subjects import Subjects
from monitor.criteria.evidence import Evidence
from monitor.criteria.machine import Transitions, transitions
from monitor.criteria.streams import Kind
from monitor.criteria.x147 import jitter_holes
from monitor.spans.sets import FOREVER, Flags, Ints, Spans, keys_of, lane_of, second_of

# A monitor that is keeping up says so about once a second.
KEEPING_UP = 5


class Carry(NamedTuple):
    """What the dropped past hands on. The evidence is whole from `kept`, and the timeline begins at `checkpoint`."""

    checkpoint: Ints
    kept: Ints
    other_kind_spoke: Flags
    outage_start: Ints
    stream_down: Flags

    @staticmethod
    def nothing(subjects: Subjects, checkpoint: int = 0) -> Carry:
        zeros = np.zeros(len(subjects), dtype=np.int64)
        return Carry(
            zeros + checkpoint, zeros, zeros == 1, zeros + NO_OUTAGE, np.zeros(len(subjects.streams), dtype=bool)
        )


@dataclass(frozen=True, slots=True, eq=False)
class Streams:
    """On the streams' lanes. `down` runs on through unknown seconds; `unavailable` does not."""

    spoken: Spans
    bad: Spans
    transitions: Transitions
    down: Spans
    available: Spans
    unavailable: Spans


@dataclass(frozen=True, slots=True, eq=False)
class Timeline:
    """On the subjects' lanes, before any exclusion, up to and including the present second."""

    subjects: Subjects
    evidence: Evidence
    # Where the timeline begins. For a report, that is 0 or the limit of `retention`.
    start: Ints
    present: int
    horizon: Ints
    # From here on some records are unread, and may yet undo what the others show.
    firm_until: Ints
    streams: Streams
    # The first second that a stream other than an alarm speaks for.
    alarms_count_until: Ints
    available: Spans
    unavailable: Spans
    outages: Outages


def judge(
    subjects: Subjects, evidence: Evidence, present: int, caught_up: Ints | int = FOREVER, carry: Carry | None = None
) -> Timeline:
    """`caught_up` is when the monitor last had all that its sources held. Files are always complete."""
    carry = carry or Carry.nothing(subjects)
    caught_up = np.broadcast_to(caught_up, len(subjects))
    horizon = np.clip(caught_up - subjects.stale_after, 0, present)
    streams = _judge_streams(subjects, evidence, present, horizon, carry)

    alarms_count_until = np.where(carry.other_kind_spoke, 0, FOREVER)
    others = streams.spoken.on(subjects.kind != Kind.ALARM).starts
    np.minimum.at(alarms_count_until, subjects.owner[lane_of(others)], second_of(others))

    shown = Spans.between(subjects.lanes, carry.checkpoint, present + 1)
    down = _unavailable(subjects, streams.unavailable)
    up = _available(subjects, streams.available, down, alarms_count_until) & shown
    down &= shown

    outages = Outages.find(up, down, carry.outage_start)
    firm_until = caught_up + KEEPING_UP
    return Timeline(
        subjects,
        evidence,
        carry.checkpoint,
        present,
        horizon,
        firm_until,
        streams,
        alarms_count_until,
        up,
        down,
        outages,
    )


def _judge_streams(subjects: Subjects, evidence: Evidence, present: int, horizon: Ints, carry: Carry) -> Streams:
    loopback = subjects.kind == Kind.LOOPBACK
    holes, lost_holes = jitter_holes(evidence.seen.on(loopback & ~subjects.silent), evidence.bad, evidence.scale)
    held, held_bad = evidence.changes.judge(subjects.hold, present + 1)
    owners = subjects.owner[subjects.silent]
    silence = Spans.between(subjects.streams[subjects.silent], subjects.since[owners], horizon[owners])

    spoken = Spans.union([evidence.seen, holes, held, silence])
    bad = Spans.union([evidence.bad, lost_holes, held_bad, silence.on(loopback) - evidence.seen])
    kept = carry.kept[subjects.owner]
    if kept.any():
        whole = Spans.between(subjects.streams, kept, FOREVER)
        spoken, bad = spoken & whole, bad & whole

    changes = transitions(spoken, bad, subjects.enter, subjects.exit)
    changes = changes.after(keys_of(subjects.streams, kept)[carry.stream_down])
    down = changes.down()
    return Streams(spoken, bad, changes, down, spoken - down, spoken & down)


def _unavailable(subjects: Subjects, by_stream: Spans) -> Spans:
    down = by_stream.moved(subjects.owner) | _directions(subjects, by_stream)
    return _with_services(subjects, down, subjects.member_count - subjects.needed + 1)


def _available(subjects: Subjects, by_stream: Spans, unavailable: Spans, alarms_count_until: Ints) -> Spans:
    until = np.where(subjects.kind == Kind.ALARM, alarms_count_until[subjects.owner], FOREVER)
    up = Spans.covering(*by_stream.copied(subjects.streams, subjects.owner, 0, until)) - unavailable
    if subjects.required_count.any():
        required = by_stream.copied(subjects.streams[subjects.required], subjects.owner[subjects.required])
        demanding = Spans.between(subjects.lanes[subjects.required_count > 0], 0, FOREVER)
        up -= demanding - Spans.at_least(*required, subjects.required_count)
    return _with_services(subjects, up | _directions(subjects, by_stream), subjects.needed)


def _directions(subjects: Subjects, by_stream: Spans) -> Spans:
    both = (subjects.direction_lanes >= 0) & (subjects.direction_streams >= 0)
    return Spans.covering(*by_stream.copied(subjects.direction_streams[both], subjects.direction_lanes[both]))


def _with_services(subjects: Subjects, spans: Spans, needed: Ints) -> Spans:
    for members, services in subjects.tiers:
        spans |= Spans.at_least(*spans.copied(members, services), needed)
    return spans
