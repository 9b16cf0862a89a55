"""From evidence to the available and unavailable seconds of each stream, connection and service."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.accounting.outages import NO_OUTAGE, Outages
from monitor.accounting.subjects import Roster
from monitor.criteria.evidence import Evidence
from monitor.criteria.machine import Transitions, transitions
from monitor.criteria.streams import Kind
from monitor.criteria.x147 import jitter_holes
from monitor.spans.sets import FOREVER, Flags, Ints, Spans, keys_of, lane_of, second_of

# A monitor that is keeping up says so about once a second.
KEEPING_UP = 5


class Carry(NamedTuple):
    """What the dropped past hands on. The evidence is whole from `kept`, and the timeline begins at `cut`."""

    cut: Ints
    kept: Ints
    other_kind_spoke: Flags
    outage_start: Ints
    stream_down: Flags

    @staticmethod
    def nothing(roster: Roster, cut: int = 0) -> Carry:
        zeros = np.zeros(len(roster), dtype=np.int64)
        return Carry(zeros + cut, zeros, zeros == 1, zeros + NO_OUTAGE, np.zeros(len(roster.streams), dtype=bool))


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

    roster: Roster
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
    roster: Roster, evidence: Evidence, present: int, caught_up: Ints | int = FOREVER, carry: Carry | None = None
) -> Timeline:
    """`caught_up` is when the monitor last had all that its sources held. Files are always complete."""
    carry = carry or Carry.nothing(roster)
    caught_up = np.broadcast_to(caught_up, len(roster))
    horizon = np.clip(caught_up - roster.stale_after, 0, present)
    streams = _judge_streams(roster, evidence, present, horizon, carry)

    alarms_count_until = np.where(carry.other_kind_spoke, 0, FOREVER)
    others = streams.spoken.on(roster.kind != Kind.ALARM).starts
    np.minimum.at(alarms_count_until, roster.owner[lane_of(others)], second_of(others))

    shown = Spans.between(roster.lanes, carry.cut, present + 1)
    down = _unavailable(roster, streams.unavailable)
    up = _available(roster, streams.available, down, alarms_count_until) & shown
    down &= shown

    outages = Outages.find(up, down, carry.outage_start)
    firm_until = caught_up + KEEPING_UP
    return Timeline(
        roster, evidence, carry.cut, present, horizon, firm_until, streams, alarms_count_until, up, down, outages
    )


def _judge_streams(roster: Roster, evidence: Evidence, present: int, horizon: Ints, carry: Carry) -> Streams:
    loopback = roster.kind == Kind.LOOPBACK
    holes, lost_holes = jitter_holes(evidence.seen.on(loopback & ~roster.silent), evidence.bad, evidence.scale)
    held, held_bad = evidence.reports.judge(roster.hold, present + 1)
    owners = roster.owner[roster.silent]
    silence = Spans.between(roster.streams[roster.silent], roster.since[owners], horizon[owners])

    spoken = Spans.union([evidence.seen, holes, held, silence])
    bad = Spans.union([evidence.bad, lost_holes, held_bad, silence.on(loopback) - evidence.seen])
    kept = carry.kept[roster.owner]
    if kept.any():
        whole = Spans.between(roster.streams, kept, FOREVER)
        spoken, bad = spoken & whole, bad & whole

    changes = transitions(spoken, bad, roster.enter, roster.exit)
    changes = changes.after(keys_of(roster.streams, kept)[carry.stream_down])
    down = changes.down()
    return Streams(spoken, bad, changes, down, spoken - down, spoken & down)


def _unavailable(roster: Roster, by_stream: Spans) -> Spans:
    down = by_stream.moved(roster.owner) | _directions(roster, by_stream)
    return _with_services(roster, down, roster.member_count - roster.needed + 1)


def _available(roster: Roster, by_stream: Spans, unavailable: Spans, alarms_count_until: Ints) -> Spans:
    until = np.where(roster.kind == Kind.ALARM, alarms_count_until[roster.owner], FOREVER)
    up = Spans.covering(*by_stream.copied(roster.streams, roster.owner, 0, until)) - unavailable
    if roster.required_count.any():
        required = by_stream.copied(roster.streams[roster.required], roster.owner[roster.required])
        demanding = Spans.between(roster.lanes[roster.required_count > 0], 0, FOREVER)
        up -= demanding - Spans.at_least(*required, roster.required_count)
    return _with_services(roster, up | _directions(roster, by_stream), roster.needed)


def _directions(roster: Roster, by_stream: Spans) -> Spans:
    both = (roster.direction_lanes >= 0) & (roster.direction_streams >= 0)
    return Spans.covering(*by_stream.copied(roster.direction_streams[both], roster.direction_lanes[both]))


def _with_services(roster: Roster, spans: Spans, needed: Ints) -> Spans:
    for members, services in roster.tiers:
        spans |= Spans.at_least(*spans.copied(members, services), needed)
    return spans
