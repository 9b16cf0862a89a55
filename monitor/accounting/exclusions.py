"""The excluded seconds of each subject, and the reasons for them."""

from typing import NamedTuple

import numpy as np

from monitor.accounting.calendar import Calendar, Rule
from monitor.accounting.subjects import Subjects
from monitor.config.maintenance import Window
from monitor.spans.sets import FOREVER, TIME_BITS, Ints, Spans, ints, keys_of


class Exclusion(NamedTuple):
    """`kind` is `maintenance`, `service hours`, `holiday` or `not in service`."""

    start: int
    end: int
    kind: str
    reason: str
    window: Window | None = None


class Exclusions:
    def __init__(self, subjects: Subjects, calendar: Calendar) -> None:
        self._subjects = subjects
        self.rules = [calendar.rules_for(*subject) for subject in zip(subjects.names, subjects.settings, strict=True)]
        places: dict[Rule, int] = {}
        self._sources = ints([places.setdefault(rule, len(places)) for rules in self.rules for rule in rules])
        self._targets = np.repeat(subjects.lanes, list(map(len, self.rules)))
        self._by_rule = Spans.union(
            Spans(rule.spans.starts + (place << TIME_BITS), rule.spans.ends + (place << TIME_BITS))
            for rule, place in places.items()
        )

    def between(self, start: Ints | int, end: Ints | int) -> Spans:
        """Those of each subject from its `start` to its `end`."""
        subjects, targets = self._subjects, self._targets
        start, end = np.broadcast_to(start, len(subjects)), np.broadcast_to(end, len(subjects))
        starts, ends = self._by_rule.copied(self._sources, targets, start[targets], end[targets])
        lanes = np.tile(subjects.lanes, 2)
        opens = keys_of(lanes, np.concatenate([start, np.maximum(subjects.until, start)]))
        closes = keys_of(lanes, np.concatenate([np.minimum(subjects.since, end), end]))
        return Spans.covering(np.concatenate([starts, opens]), np.concatenate([ends, closes]))

    def included(self, lanes: Ints, starts: Ints, ends: Ints) -> Ints:
        """The seconds of each range that are not excluded, the future ones too."""
        excluded = self.between(int(starts.min()), int(ends.max()))
        return ends - starts - excluded.measure(keys_of(lanes, starts), keys_of(lanes, ends))

    def reasons(self, lane: int, start: int, end: int) -> list[Exclusion]:
        """Each exclusion that touches one subject's range, at its full length."""
        since, until = int(self._subjects.since[lane]), int(self._subjects.until[lane])
        found = [
            Exclusion(0, since, "not in service", "before it came into service"),
            Exclusion(until, FOREVER, "not in service", "after it left service"),
        ]
        for rule in self.rules[lane]:
            spans = rule.spans
            low, high = spans.ends.searchsorted(start, side="right"), spans.starts.searchsorted(end)
            for opens, closes in zip(spans.starts[low:high].tolist(), spans.ends[low:high].tolist(), strict=True):
                found.append(Exclusion(opens, closes, rule.kind, rule.reason, rule.window))
        return sorted((each for each in found if each.start < end and each.end > start), key=lambda each: each[:4])
