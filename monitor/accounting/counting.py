"""Lays the exclusions over a timeline, and counts what is left."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from monitor.accounting.outages import NO_OUTAGE
from monitor.accounting.timeline import Timeline
from monitor.accounting.totals import Totals
from monitor.criteria.g826 import severely_errored_periods
from monitor.criteria.streams import Kind
from monitor.spans.levels import Levels
from monitor.spans.sets import Ints, Spans, firsts, keys_of, running_total


class _ErrorEvents(NamedTuple):
    seconds: Spans
    ses: Spans
    background: Levels
    sized: Levels
    sep: Spans


class CountedTime:
    """`excluded` must cover every range that is asked about."""

    def __init__(self, timeline: Timeline, excluded: Spans) -> None:
        self.timeline = timeline
        self.excluded = excluded
        self.available = timeline.available - excluded
        self.unavailable = timeline.unavailable - excluded
        # For each counted span: its outage, and how many outages have begun by the end of it.
        self._outage = timeline.outages.place_of(self.unavailable.starts)
        self._begun = running_total(firsts(self._outage).astype(np.int64))

    def totals(
        self, lanes: Ints, starts: Ints | int, ends: Ints | int, *, errors: bool = True, period_ends: Ints | None = None
    ) -> Totals:
        """Over ranges in Unix time, which stop at the present. The arguments broadcast.

        Where a range is only the first part of its period, `period_ends` lets an SEP run on past it.
        """
        timeline = self.timeline
        lanes, starts, ends, period_ends = np.broadcast_arrays(
            lanes, starts, ends, ends if period_ends is None else period_ends
        )
        shape, lanes, starts = lanes.shape, lanes.ravel(), starts.ravel()
        ends = np.maximum(np.minimum(ends.ravel(), timeline.present), starts)
        low, high = keys_of(lanes, starts), keys_of(lanes, ends)

        totals = Totals.nothing(len(lanes))
        parts = (self.available, self.unavailable, self.excluded)
        totals.available[:], totals.unavailable[:], totals.excluded[:] = (part.measure(low, high) for part in parts)
        totals.unknown[:] = high - low - totals.measured - totals.excluded
        recent = np.clip(keys_of(lanes, timeline.horizon[lanes]), low, high)
        if (recent < high).any():
            totals.pending[:] = high - recent - sum(part.measure(recent, high) for part in parts)
        totals.outages[:], totals.first_outage[:], totals.last_outage[:] = self._outages(low, high)
        totals.firm_outages[:] = totals.outages
        firm = np.clip(keys_of(lanes, timeline.firm_until[lanes]), low, high)
        if (firm < high).any():
            totals.presumed[:] = self.unavailable.measure(firm, high)
            totals.firm_outages[:] = self._outages(low, firm)[0]
        if errors:
            self._count_errors(totals, lanes, starts, ends, np.minimum(period_ends.ravel(), timeline.present))
        return Totals(totals.values.reshape(Totals.FIELDS, *shape))

    def _outages(self, low: Ints, high: Ints) -> Ints:
        """By range: the number of counted outages, and when the first and the last began."""
        first, after = self.unavailable.overlapping(low, high)
        some, began = after > first, self.timeline.outages.began
        first, after = first[some], after[some]
        found = np.repeat([[0], [NO_OUTAGE], [NO_OUTAGE]], len(low), axis=1)
        count = 1 + self._begun[after] - self._begun[first + 1]
        found[:, some] = count, began[self._outage[first]], began[self._outage[after - 1]]
        return found

    @cached_property
    def _events(self) -> _ErrorEvents:
        subjects, streams, evidence = self.timeline.subjects, self.timeline.streams, self.timeline.evidence
        directed = subjects.kind <= Kind.FAR
        counted = Spans.covering(*self.available.copied(subjects.owner[directed], subjects.streams[directed]))
        seconds = counted & streams.spoken
        sound = seconds - streams.bad
        sep = severely_errored_periods(streams.spoken, streams.bad.on(directed))
        sep = sep.where(seconds.measure(sep.starts, sep.ends) == sep.lengths)
        return _ErrorEvents(seconds, seconds & streams.bad, evidence.errored & sound, evidence.scale & sound, sep)

    def _count_errors(self, totals: Totals, lanes: Ints, starts: Ints, ends: Ints, period_ends: Ints) -> None:
        for side, by_subject in enumerate(self.timeline.subjects.direction_streams):
            rows = np.flatnonzero(by_subject[lanes] >= 0)
            if not len(rows):
                continue
            events, streams, counts = self._events, by_subject[lanes[rows]], totals.errors(side)
            low, high = keys_of(streams, starts[rows]), keys_of(streams, ends[rows])
            counts.seconds[rows] = events.seconds.measure(low, high)
            counts.ses[rows] = events.ses.measure(low, high)
            counts.es[rows] = counts.ses[rows] + events.background.measure(low, high)
            counts.bbe[rows] = events.background.total(low, high)
            counts.sized[rows] = events.sized.measure(low, high)
            counts.blocks[rows] = events.sized.total(low, high)
            ended = events.sep.ends.searchsorted(keys_of(streams, period_ends[rows]), side="right")
            begun = events.sep.starts.searchsorted(high)
            counts.sep[rows] = np.maximum(np.minimum(begun, ended) - events.sep.starts.searchsorted(low), 0)
