"""What excludes seconds: a maintenance window, service hours or holidays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from monitor.config.maintenance import Window
from monitor.spans.sets import FOREVER, Ints, Spans, ints

Times = tuple[tuple[int, int], ...]


@dataclass(eq=False)
class Rule:
    """`kind` is `maintenance`, `service hours` or `holiday`. `key` tells it from any rule with other seconds."""

    kind: str
    reason: str
    key: str
    occurrences: Iterator[tuple[int, int]] = field(repr=False)
    window: Window | None = None

    @cached_property
    def spans(self) -> Spans:
        """On lane 0."""
        return Spans.covering(*ints(list(self.occurrences)).reshape(-1, 2).T.clip(0))


class Occurrences(NamedTuple):
    """In any order, on lane 0. They may overlap."""

    starts: Ints
    ends: Ints
    # The place of each one's rule in its set.
    rules: Ints

    def within(self, times: Spans) -> Occurrences:
        starts, ends, mine, _ = times.pieces(self.starts, self.ends)
        return Occurrences(starts, ends, self.rules[mine])

    def touching(self, start: int, end: int) -> Occurrences:
        chosen = np.flatnonzero((self.starts < end) & (self.ends > start))
        return Occurrences(*(column[chosen] for column in self))


class RuleSet:
    """Rules that always cover the same subjects: one SLA's, or the windows with one selector and one category.

    A subject has a few sets however many windows it has, so the cost of a window is paid once.
    """

    def __init__(self, rules: Sequence[Rule], times: Times = ((0, FOREVER),)) -> None:
        self.rules, self._times = rules, times
        # Any one of its windows, for the category that they share.
        self.window = rules[0].window
        self._limited: dict[Times, RuleSet] = {}

    @cached_property
    def key(self) -> bytes:
        """Tells it from any set with other seconds."""
        return sha256(repr((sorted(rule.key for rule in self.rules), self._times)).encode()).digest()

    @cached_property
    def occurrences(self) -> Occurrences:
        spans = [rule.spans for rule in self.rules]
        starts, ends = np.concatenate([each.starts for each in spans]), np.concatenate([each.ends for each in spans])
        whole = Occurrences(starts, ends, np.repeat(np.arange(len(spans)), list(map(len, spans))))
        return whole.within(Spans.listed((0, *each) for each in self._times))

    @cached_property
    def spans(self) -> Spans:
        """On lane 0."""
        return Spans.covering(self.occurrences.starts, self.occurrences.ends)

    def during(self, times: Times) -> RuleSet:
        """For a subject whose terms call for the rules only at these times. Subjects with the same times share it."""
        if times not in self._limited:
            self._limited[times] = RuleSet(self.rules, times)
        return self._limited[times]
