"""From evidence to the available and unavailable seconds of each stream, connection and service."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from monitor.accounting.outages import NO_OUTAGE, Outages
from monitor.accounting.subjects import Subjects
from monitor.criteria.evidence import Evidence
from monitor.criteria.machine import Transitions, transitions
from monitor.criteria.registers import Registers
from monitor.criteria.streams import Kind
from monitor.criteria.x147 import jitter_holes
from monitor.spans.sets import FOREVER, Flags, Ints, Spans, keys_of, lane_of, second_of

# A monitor that is keeping up says so about once a second.
KEEPING_UP = 5


class Carry(NamedTuple):
    """What the dropped past hands on. The evidence is whole from `kept`, and the timeline begins at `checkpoint`."""

    # By subject.
    checkpoint: Ints
    kept: Ints
    other_kind_spoke: Flags
    outage_start: Ints
    # By stream.
    stream_down: Flags

    @staticmethod
    def nothing(subjects: Subjects, checkpoint: int = 0) -> Carry:
        return Carry(
            checkpoint=np.full(len(subjects), checkpoint),
            kept=np.zeros(len(subjects), dtype=np.int64),
            other_kind_spoke=np.zeros(len(subjects), dtype=bool),
            outage_start=np.full(len(subjects), NO_OUTAGE),
            stream_down=np.zeros(len(subjects.streams), dtype=bool),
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
    # The registers that are used, and where their unavailable seconds were placed.
    registers: Registers
    placed: Spans


@dataclass(frozen=True, slots=True, eq=False)
class Timeline:
    """On the subjects' lanes, before any exclusion, up to and including the present second."""

    subjects: Subjects
    # Less what was withdrawn, and with its replacements.
    evidence: Evidence
    # Where the timeline begins. For a report, that is 0 or the limit of `retention`.
    start: Ints
    present: int
    horizon: Ints
    # From here on some records are unread, and may yet undo what the others show.
    firm_until: Ints
    streams: Streams
    # The first second that a stream speaks for which is neither an alarm nor a list of outages.
    alarms_count_until: Ints
    available: Spans
    unavailable: Spans
    outages: Outages
    # The unavailable seconds that count as available, because their outage is shorter than the SLA's `min_outage`.
    short: Spans
    # The timeline that this one is a filtered view of.
    filtered_from: Timeline | None = None

    @property
    def whole(self) -> Timeline:
        return self.filtered_from or self

    def hiding(self, hidden: Spans) -> Timeline:
        """With nothing left of what happened in these seconds. An outage that crosses their edge stops there."""
        hidden &= Spans.between(self.subjects.lanes, 0, self.present + 1)
        up, down = self.available - hidden, self.unavailable - hidden
        outages = Outages.find(up | hidden, down, self.outages.carried)
        short = self.short - hidden
        return replace(self, available=up, unavailable=down, outages=outages, short=short, filtered_from=self.whole)


def judge(
    subjects: Subjects, evidence: Evidence, present: int, caught_up: Ints | int = FOREVER, carry: Carry | None = None
) -> Timeline:
    """`caught_up` is when the monitor last had all that its sources held. Files are always complete."""
    carry = carry or Carry.nothing(subjects)
    evidence = subjects.withdrawals.in_force(evidence)
    caught_up = np.broadcast_to(caught_up, len(subjects))
    horizon = np.clip(caught_up - subjects.stale_after, 0, present)
    streams = _judge_streams(subjects, evidence, present, horizon, carry)

    alarms_count_until = np.where(carry.other_kind_spoke, 0, FOREVER)
    # A replacement speaks for its own range, and is no feed that could die.
    others = (streams.spoken.on(~subjects.trouble_only) - subjects.withdrawals.spans).starts
    np.minimum.at(alarms_count_until, subjects.owner[lane_of(others)], second_of(others))

    shown = Spans.between(subjects.lanes, carry.checkpoint, present + 1)
    down = _unavailable(subjects, streams)
    up = subjects.lineups.available(_available(subjects, streams, alarms_count_until) - down) & shown
    down = subjects.lineups.unavailable(down) & shown
    outages = Outages.find(up, down, carry.outage_start)
    return Timeline(
        subjects=subjects,
        evidence=evidence,
        start=carry.checkpoint,
        present=present,
        horizon=horizon,
        firm_until=caught_up + KEEPING_UP,
        streams=streams,
        alarms_count_until=alarms_count_until,
        available=up,
        unavailable=down,
        outages=outages,
        short=outages.shorter_than(subjects.min_outage) & down,
    )


def _judge_streams(subjects: Subjects, evidence: Evidence, present: int, horizon: Ints, carry: Carry) -> Streams:
    registers = evidence.registers.usable(evidence.seen)
    spoken, bad = _good_and_bad(subjects, evidence, present, horizon)
    # A register says more than silence does.
    spoken -= registers.spans()
    kept = carry.kept[subjects.owner]
    if kept.any():
        whole = Spans.between(subjects.streams, kept, FOREVER)
        spoken, bad = spoken & whole, bad & whole

    changes = transitions(spoken, bad, subjects.enter, subjects.exit)
    changes = changes.after(keys_of(subjects.streams, kept)[carry.stream_down])
    registered_up, placed = registers.placed()
    down = (changes.down() - registered_up) | placed
    spoken = Spans.union([spoken, registered_up, placed])
    return Streams(spoken, bad | placed, changes, down, spoken - down, spoken & down, registers, placed)


def _good_and_bad(subjects: Subjects, evidence: Evidence, present: int, horizon: Ints) -> tuple[Spans, Spans]:
    """The seconds that each stream speaks for, by a record or by inference, and the bad ones among them."""
    withdrawals = subjects.withdrawals
    loopback = subjects.kind == Kind.LOOPBACK
    holes, lost_holes = jitter_holes(evidence.seen.on(loopback & ~subjects.silent), evidence.bad, evidence.scale)

    held, held_bad = evidence.changes.judge(subjects.hold, present + 1)
    if len(withdrawals.spans):
        so_far = Spans.between(subjects.streams, 0, present + 1)
        held = (held - withdrawals.spans) | (withdrawals.held & so_far)
        held_bad = (held_bad - withdrawals.spans) | (withdrawals.held_bad & so_far)

    owners = subjects.owner[subjects.silent]
    silence = Spans.between(subjects.streams[subjects.silent], subjects.since[owners], horizon[owners])
    since = subjects.since[subjects.owner]
    lists = (subjects.kind == Kind.OUTAGE) & (since > 0)
    not_listed = Spans.between(subjects.streams[lists], since[lists], present + 1)

    seen = evidence.seen if subjects.judged.all() else evidence.seen.on(subjects.judged)
    spoken = Spans.union([seen, holes, held, silence, not_listed])
    bad = Spans.union([evidence.bad, lost_holes, held_bad, silence.on(loopback) - seen])
    return spoken - withdrawals.silenced, bad - withdrawals.silenced


def _unavailable(subjects: Subjects, streams: Streams) -> Spans:
    """Of the connections and of their directions."""
    down = streams.unavailable.moved(subjects.owner)
    links = np.flatnonzero(subjects.direction_lanes[0] >= 0)
    if not len(links):
        return down
    # What names no direction counts against both.
    undirected = streams.unavailable.on(~subjects.directed).moved(subjects.owner)
    both = [Spans.covering(*undirected.copied(links, side[links])) for side in subjects.direction_lanes]
    return Spans.union([down, _directions(subjects, streams.unavailable), *both])


def _available(subjects: Subjects, streams: Streams, alarms_count_until: Ints) -> Spans:
    """Of the connections and of their directions, unless they are unavailable."""
    until = np.where(subjects.trouble_only, alarms_count_until[subjects.owner], FOREVER)
    up = Spans.covering(*streams.available.copied(subjects.streams, subjects.owner, 0, until))
    # A path is available only if both directions are (G.827 4.1.2), and one that fell silent has not recovered.
    up -= streams.down.on(subjects.directed).moved(subjects.owner)
    if subjects.required_count.any():
        required = streams.available.copied(subjects.streams[subjects.required], subjects.owner[subjects.required])
        demanding = Spans.between(subjects.lanes[subjects.required_count > 0], 0, FOREVER)
        up -= demanding - Spans.at_least(*required, subjects.required_count)
    return up | _directions(subjects, streams.available)


def _directions(subjects: Subjects, by_stream: Spans) -> Spans:
    both = (subjects.direction_lanes >= 0) & (subjects.direction_streams >= 0)
    return Spans.covering(*by_stream.copied(subjects.direction_streams[both], subjects.direction_lanes[both]))
