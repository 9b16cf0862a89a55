"""G.826 error events, over the counted available seconds that a direction speaks for."""

from typing import Protocol

import numpy as np

from monitor.accounting.excluded import Excluded
from monitor.accounting.timeline import Timeline
from monitor.accounting.totals import ErrorTotals
from monitor.criteria.g826 import severely_errored_periods
from monitor.criteria.registers import NOT_MEASURED
from monitor.spans.sets import Ints, Spans, lane_of, running_total


class StoredErrors(Protocol):
    """Background errors that stay in the ledger as totals, and are not in the timeline's evidence."""

    @property
    def streams(self) -> Ints:
        """The lanes that have any."""

    def sums(self, starts: Ints, ends: Ints) -> Ints:
        """Four rows, with a column for each range of keys: es, bbe, sized and blocks."""


class ErrorEvents:
    """On the streams' lanes."""

    def __init__(self, timeline: Timeline, excluded: Excluded, stored: StoredErrors | None) -> None:
        subjects, streams, evidence = timeline.subjects, timeline.streams, timeline.evidence
        directed = subjects.directed
        self._stored = stored
        self._excluded = excluded = excluded.for_lanes(subjects.owner)
        available = (timeline.available | timeline.short).copied(subjects.owner[directed], subjects.streams[directed])
        spoken = Spans.covering(*available) & streams.spoken
        registered = streams.registers.spans()
        self._registered = spoken & registered
        recorded = spoken - registered
        self._sound = recorded - streams.bad

        self._seconds = excluded.counted(recorded)
        self._ses = excluded.counted(recorded & streams.bad)
        background, sized = evidence.errored & self._sound, evidence.scale & self._sound
        self._background = excluded.counted(background, background.values)
        self._sized = excluded.counted(sized, sized.values)
        sep = severely_errored_periods(streams.spoken - registered, streams.bad.on(directed) - registered)
        self._sep = sep.where(self._seconds.measure(sep.starts, sep.ends) == sep.lengths)
        self._registers = streams.registers

    def totals(self, low: Ints, high: Ints, period_ends: Ints) -> ErrorTotals:
        """Over ranges of keys. An SEP counts where it begins, if it ends within its period."""
        counts = ErrorTotals(np.zeros((ErrorTotals.FIELDS, len(low)), dtype=np.int64))
        counts.seconds[:] = counts.es_seconds[:] = counts.ses_seconds[:] = self._seconds.measure(low, high)
        counts.ses[:] = self._ses.measure(low, high)
        counts.bbe_seconds[:] = counts.seconds - counts.ses
        counts.es[:] = counts.ses + self._background.measure(low, high)
        counts.bbe[:] = self._background.total(low, high)
        counts.sized[:] = self._sized.measure(low, high)
        counts.blocks[:] = self._sized.total(low, high)
        ended = self._sep.ends.searchsorted(period_ends, side="right")
        begun = self._sep.starts.searchsorted(high)
        counts.sep[:] = np.maximum(np.minimum(begun, ended) - self._sep.starts.searchsorted(low), 0)
        if len(self._registers):
            self._add_registers(counts, low, high)
        if self._stored is not None:
            self._add_stored(counts, low, high, self._stored)
        return counts

    def _add_registers(self, counts: ErrorTotals, low: Ints, high: Ints) -> None:
        """A register's counts belong to its first second."""
        registers = self._registers
        included = ~self._excluded.contains(registers.keys)
        first, after = registers.keys.searchsorted(low), registers.keys.searchsorted(high)

        def added(values: Ints) -> Ints:
            totals = running_total(values.clip(0) * included)
            return totals[after] - totals[first]

        def seconds_with(values: Ints) -> Ints:
            measuring = registers.where(values != NOT_MEASURED).spans()
            return self._excluded.counted(self._registered & measuring).measure(low, high)

        counts.seconds[:] += seconds_with(registers.uas)
        counts.es[:] += added(registers.es)
        counts.es_seconds[:] += seconds_with(registers.es)
        counts.ses[:] += added(registers.ses)
        counts.ses_seconds[:] += seconds_with(registers.ses)
        counts.bbe[:] += added(registers.bbe)
        counts.bbe_seconds[:] += seconds_with(registers.bbe) - added(registers.ses * (registers.bbe != NOT_MEASURED))

    def _add_stored(self, counts: ErrorTotals, low: Ints, high: Ints, stored: StoredErrors) -> None:
        rows = np.flatnonzero(np.isin(lane_of(low), stored.streams))
        low, high = low[rows], high[rows]
        sound = self._excluded.outside(self._sound & Spans.covering(low, high))
        starts, ends, row, _ = sound.pieces(low, high)
        fields = (counts.es, counts.bbe, counts.sized, counts.blocks)
        for field, values in zip(fields, stored.sums(starts, ends), strict=True):
            np.add.at(field, rows[row], values)
