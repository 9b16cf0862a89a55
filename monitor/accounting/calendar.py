"""The rules that exclude seconds: maintenance windows, service hours and holidays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cached_property

from monitor.accounting.periods import LONGEST_QUARTER
from monitor.config.connection import Subject
from monitor.config.maintenance import Window
from monitor.config.model import Config
from monitor.config.sla import Sla, parse_hours
from monitor.parsing.zones import instant, local, midnight
from monitor.spans.sets import Spans, ints

_DAY = timedelta(days=1)
Times = tuple[tuple[int, int], ...]


@dataclass(eq=False)
class Rule:
    """`kind` is `maintenance`, `service hours` or `holiday`. `key` tells it from any rule with other seconds."""

    kind: str
    reason: str
    key: str
    occurrences: Iterator[tuple[int, int]] = field(repr=False)
    window: Window | None = None
    _limited: dict[Times, Rule] = field(default_factory=dict, repr=False)

    @cached_property
    def spans(self) -> Spans:
        """On lane 0."""
        return Spans.covering(*ints(list(self.occurrences)).reshape(-1, 2).T.clip(0))

    def during(self, times: Times) -> Rule:
        """For a subject whose terms call for the rule only at these times. Subjects with the same times share it."""
        if times not in self._limited:
            inside = (self.spans & Spans.listed((0, *each) for each in times)).seconds(0)
            self._limited[times] = Rule(self.kind, self.reason, f"{self.key} {times}", iter(inside), self.window)
        return self._limited[times]


class _Windows:
    """Finds the windows that cover a subject."""

    def __init__(self) -> None:
        self._everyone: list[Rule] = []
        self._by_name: dict[str, list[Rule]] = {}
        self._by_label: dict[tuple[str, str], list[tuple[Window, Rule]]] = {}

    def add(self, window: Window, rule: Rule) -> None:
        for name in window.connections:
            self._by_name.setdefault(name, []).append(rule)
        if window.labels:
            self._by_label.setdefault(next(iter(window.labels.items())), []).append((window, rule))
        elif not window.connections:
            self._everyone.append(rule)

    def covering(self, name: str, subject: Subject) -> list[Rule]:
        rules = self._everyone + self._by_name.get(name, [])
        for former in getattr(subject, "formerly", ()):
            rules += [rule for rule in self._by_name.get(former, ()) if rule not in rules]
        for label in subject.labels.items() if self._by_label else ():
            for window, rule in self._by_label.get(label, ()):
                if window.labels.items() <= subject.labels.items() and rule not in rules:
                    rules.append(rule)
        return rules


class Calendar:
    """Holds for the seconds from `low` to `high`. `stored` are the windows from the ledger."""

    def __init__(self, config: Config, stored: Sequence[Window], low: int, high: int) -> None:
        if any(sla.period == "quarter" for sla in config.slas.values()):
            # A quarter's budget counts its later months too.
            high += LONGEST_QUARTER
        self._by_sla = {
            name: list(_sla_rules(name, sla, sla.timezone or config.timezone, low, high))
            for name, sla in config.slas.items()
        }
        self._excusing, self._muting = _Windows(), _Windows()
        for window in (*config.maintenance, *stored):
            occurrences = window.occurrences(config.timezone, low, high)
            rule = Rule("maintenance", window.reason, window.model_dump_json(), occurrences, window)
            (self._excusing if window.excludes else self._muting).add(window, rule)

    def rules_for(self, name: str, subject: Subject) -> list[Rule]:
        """Those that exclude seconds, under these terms."""
        return self._excusing.covering(name, subject) + self._by_sla.get(subject.sla or "", [])

    def mutes_for(self, name: str, subject: Subject) -> list[Rule]:
        """The windows that only hold back alerts."""
        return self._muting.covering(name, subject)


def _sla_rules(name: str, sla: Sla, zone: str, low: int, high: int) -> Iterator[Rule]:
    if sla.service_hours:
        reason = f"outside the service hours of {name} ({', '.join(sla.service_hours)}, {zone})"
        yield Rule("service hours", reason, reason, _closed(sla, zone, low, high))
    if sla.holidays:
        years = range(local(low, zone).year, local(high, zone).year + 1)
        days = ((midnight(day, zone), midnight(day + _DAY, zone)) for day in sla.holidays_in(years))
        yield Rule("holiday", f"a holiday of {name}", f"holidays of {name}", days)


def _closed(sla: Sla, zone: str, low: int, high: int) -> Iterator[tuple[int, int]]:
    def at(day: date, minute: int) -> int:
        return instant(datetime.combine(day, time()) + timedelta(minutes=minute), zone)

    week = sorted(map(parse_hours, sla.service_hours), key=lambda hours: hours.opens)
    day, closed_from = local(low, zone).date() - _DAY, low
    while midnight(day, zone) < high:
        for hours in week:
            if day.weekday() in hours.weekdays:
                yield closed_from, at(day, hours.opens)
                closed_from = max(closed_from, at(day, hours.closes))
        day += _DAY
    yield closed_from, high
