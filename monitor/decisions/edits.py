"""What an edit of the configuration does to months that are over, and may already be billed.

The ledger remembers the terms that it last ran with. An edit is never refused, since it may correct a mistake.
"""

import json
import logging
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from monitor.config.maintenance import Window
from monitor.config.maintenance_reach import Reach
from monitor.config.model import Config
from monitor.config.withdrawal import Withdrawal
from monitor.decisions.fields import many, some
from monitor.decisions.terms import Stretch, Terms, fingerprint
from monitor.ledger import retirements
from monitor.ledger.snapshot import Snapshot
from monitor.ledger.store import Ledger
from monitor.parsing.printing import harmless
from monitor.parsing.zones import local, midnight
from monitor.spans.sets import firsts, lane_of, second_of

log = logging.getLogger(__name__)

_LAST_RUN = "terms/last"
_FINGERPRINT = "terms/fingerprint"
# Those before the latest edit that reached back. Going back to them within the month is the remedy, and no new edit.
_UNDISTURBED = "terms/undisturbed"
_MOST_SHOWN = 20
_NAMES_SHOWN = 30


class Edit(NamedTuple):
    what: str
    advice: str


_CANNOT_BE_DATED = "This setting cannot be dated; `availmon report --issue` keeps a month as it was billed"
_IF_ONE_CIRCUIT = "An id belongs under `formerly` if, and only if, its records are of the same circuit"
_NO_LONGER_LISTED = Edit(
    "a connection has left the inventory, so `defaults` apply to it",
    "To leave them as they were, keep it listed with an `until`, or put its id under `formerly` if it was renamed",
)
_LESS_EXCUSED = Edit(
    "a maintenance window no longer covers time that it did",
    "To leave them as they were, keep the window; end one that repeats with an UNTIL in its rule",
)
_MORE_EXCUSED = Edit(
    "a maintenance window covers past time that it did not", "If it is meant only from now on, give it a later `start`"
)
_OTHER_WITHDRAWALS = Edit(
    "a withdrawal was added, moved or removed", "To end a withdrawal and keep its past, give it an `end`"
)


class Effect(NamedTuple):
    """An edit changes this connection or service from `start` to `end`."""

    edit: Edit
    name: str
    start: int
    end: int


def review(ledger: Ledger, config: Config, present: int | None = None) -> list[str]:
    """For `check`: what running with this configuration would rewrite, and what has left it. It stores nothing."""
    present = present or int(time.time())
    edited = ledger.memory.get(_FINGERPRINT) != fingerprint(config)
    return (_rewrites(ledger, config, Terms.of(config), present) if edited else []) + _unlisted(ledger, config)


def adopt(ledger: Ledger, config: Config, present: int | None = None) -> None:
    """Remembers these terms as the ones last run with, and warns of the finished months that they change."""
    if (its_fingerprint := fingerprint(config)) == ledger.memory.get(_FINGERPRINT):
        return
    terms, last = Terms.of(config), ledger.memory.get(_LAST_RUN)
    present = present or int(time.time())
    if warnings := _rewrites(ledger, config, terms, present):
        ledger.memory.put(_UNDISTURBED, {"terms": last, "month": _month(present, config.timezone)})
    for warning in warnings:
        log.warning("%s", warning)
    ledger.memory.put(_LAST_RUN, terms.packed())
    ledger.memory.put(_FINGERPRINT, its_fingerprint)


def _rewrites(ledger: Ledger, config: Config, terms: Terms, present: int) -> list[str]:
    last, undisturbed = ledger.memory.get(_LAST_RUN), ledger.memory.get(_UNDISTURBED)
    if last is None:
        return []
    with ledger.snapshot() as snapshot:
        comparison = _Comparison(snapshot, config, terms, present)
        effects = comparison.effects(Terms.unpacked(last))
        if effects and undisturbed and undisturbed["month"] == _month(present, config.timezone):
            still_disturbed = {effect.name for effect in comparison.effects(Terms.unpacked(undisturbed["terms"]))}
            effects = [effect for effect in effects if effect.name in still_disturbed]
    by_edit: dict[Edit, list[Effect]] = defaultdict(list)
    for effect in effects:
        by_edit[effect.edit].append(effect)
    lines = [_worded(edit, its, config.timezone) for edit, its in list(by_edit.items())[:_MOST_SHOWN]]
    if rest := list(by_edit.values())[_MOST_SHOWN:]:
        names = sorted({effect.name for its in rest for effect in its})
        lines.append(f"{len(rest):,} more edits change finished months of {some(names, _NAMES_SHOWN)}")
    return list(map(harmless, lines))


def _worded(edit: Edit, effects: list[Effect], zone: str) -> str:
    first, last = min(each.start for each in effects), max(each.end for each in effects) - 1
    months = " to ".join(dict.fromkeys([_month(first, zone), _month(last, zone)]))
    names = some(sorted({each.name for each in effects}), _NAMES_SHOWN)
    return f"{edit.what}. That changes finished months ({months}) of {names}. {edit.advice}"


def _month(second: int, zone: str) -> str:
    return f"{local(second, zone):%Y-%m}"


def _unlisted(ledger: Ledger, config: Config) -> list[str]:
    with ledger.snapshot() as snapshot:
        recorded, retired = list(snapshot.catalog.connections), retirements.in_force(snapshot.entries)
    names = Reach(config, recorded).connections.keys() - config.by_id.keys() - retired.keys()
    if not config.connections:
        # With no inventory, being unlisted is the rule.
        remembered = filter(None, (ledger.memory.get(_LAST_RUN), ledger.memory.get(_UNDISTURBED, {}).get("terms")))
        names &= {name for packed in remembered for name in Terms.unpacked(packed).subjects}
    if not names:
        return []
    return [
        f"the ledger has records of {many(names, 'connection')} that the inventory does not list: "
        f"{some(sorted(names), _NAMES_SHOWN)}. End one that has ceased with `availmon retire ID --at TIME`. "
        "If it was renamed, put its old id under `formerly`"
    ]


class _Comparison:
    """Of earlier terms with the new ones, over the time before this month."""

    def __init__(self, snapshot: Snapshot, config: Config, new: Terms, present: int) -> None:
        self._snapshot, self._config, self._new = snapshot, config, new
        self._today = local(present, config.timezone).date()
        self._end = midnight(self._today.replace(day=1), config.timezone)
        self._reach = Reach(config, list(snapshot.catalog.connections))
        # Other labels only sort and filter.
        windows = (*config.maintenance, *snapshot.windows())
        self._labels = {"labels.customer", *(f"labels.{key}" for window in windows for key in window.labels)}

    def effects(self, old: Terms) -> list[Effect]:
        found = [*self._of_subjects(old), *self._of_windows(old), *self._of_withdrawals(old), *self._of_renames(old)]
        if old.timezone != self._new.timezone:
            edit = Edit(f"`timezone` was {old.timezone} and is now {self._new.timezone}", _CANNOT_BE_DATED)
            found += [Effect(edit, name, 0, self._end) for name in (*self._reach.connections, *self._reach.services)]
        if not found:
            return []
        first = self._first_seconds({effect.name for effect in found})
        clipped = (each._replace(start=max(each.start, first[each.name])) for each in found if each.name in first)
        return [effect for effect in clipped if effect.start < effect.end]

    def _first_seconds(self, names: set[str]) -> dict[str, int]:
        """When the history of each begins, if it has any."""
        from monitor.figures.history import history

        first: dict[str, int] = {}
        services = names & self._reach.services.keys()
        for group in history(self._snapshot, self._config, self._end, 0, self._end, names - services, services):
            starts = (group.timeline.available | group.timeline.unavailable).starts
            earliest = starts[firsts(lane_of(starts))]
            for lane, second in zip(lane_of(earliest).tolist(), second_of(earliest).tolist(), strict=True):
                first.setdefault(group.subjects.names[lane], second)
        return first

    def _of_subjects(self, old: Terms) -> Iterator[Effect]:
        new = self._new
        slas = {name: self._sla_edits(old, name) for name in old.slas.keys() & new.slas.keys()}
        earlier_ids = {now: then for then, now in new.renamed.items() if then in old.subjects}
        for name in (*self._reach.connections, *self._reach.services):
            before = old.stretches_of(name if name in old.subjects else earlier_ids.get(name, name))
            if name in self._reach.services and name not in old.subjects:
                continue
            for start, end, was, now in _side_by_side(before, new.stretches_of(name), self._end):
                edits = list(self._edits(was, now, slas))
                if edits and name in old.subjects and name not in new.subjects:
                    edits = [_NO_LONGER_LISTED]
                yield from (Effect(edit, name, start, end) for edit in edits)

    def _edits(
        self, was: dict[str, Any] | None, now: dict[str, Any] | None, slas: dict[str, list[Edit]]
    ) -> Iterator[Edit]:
        if was is None or now is None:
            if was is not now:
                yield Edit("`since` or `until` has moved", "Leave it so only if the earlier date was a mistake")
            return
        if was.get("sla") == now.get("sla"):
            yield from slas.get(now.get("sla", ""), ())
        for key in () if was == now else sorted(was.keys() | now.keys()):
            before, after = was.get(key), now.get(key)
            if key == "members":
                before = before and before | {"of": sorted(self._new.renamed.get(each, each) for each in before["of"])}
            if before != after and (key in self._labels or not key.startswith("labels.")):
                yield Edit(f"`{key}` was {_shown(before)} and is now {_shown(after)}", self._advice(key, after))

    def _advice(self, key: str, value: Any) -> str:
        if key in ("sla", "charge"):
            change = f"{key}: {'null' if value is None else _shown(value)}"
        elif key == "members":
            change = _shown(value)[1:-1]
        elif key.startswith("labels."):
            change = f"labels: {_shown({key.removeprefix('labels.'): value or ''})}"
        else:
            return _CANNOT_BE_DATED
        return f"To leave them as they were, undo the edit and add `changes: [{{from: {self._today}, {change}}}]`"

    def _sla_edits(self, old: Terms, name: str) -> list[Edit]:
        was, now = (self._as_applied(terms, name) for terms in (old, self._new))
        if not (keys := sorted(key for key in was.keys() | now.keys() if was.get(key) != now.get(key))):
            return []
        advice = (
            "To leave them as they were, undo the edit, add the new terms as an SLA of another name, "
            f"and move to it with `changes: [{{from: {self._today}, sla: NAME}}]`"
        )
        return [Edit(f"the SLA {name!r} has another {' and '.join(f'`{key}`' for key in keys)}", advice)]

    def _as_applied(self, terms: Terms, name: str) -> dict[str, Any]:
        """Adding next year's holidays changes no finished month."""
        sla = terms.slas[name]
        this_month = str(self._today.replace(day=1))
        every_year = len("12-25")
        return sla | {
            "holidays": {day for day in sla.get("holidays", ()) if len(day) == every_year or day < this_month}
        }

    def _of_renames(self, old: Terms) -> Iterator[Effect]:
        """A plain rename hands one history on. Joining two, or parting them, changes both."""
        new, recorded = self._new, self._snapshot.catalog.connection_numbers
        for former in recorded.keys() & (old.renamed.keys() | new.renamed.keys()):
            was, now = old.renamed.get(former), new.renamed.get(former)
            if now and new.renamed.get(was or "", was) != now and (now in old.subjects or was):
                yield Effect(Edit(f"`formerly` adds the records of {former}", _IF_ONE_CIRCUIT), now, 0, self._end)
            elif was and not now:
                name = new.renamed.get(was, was)
                yield Effect(Edit(f"`formerly` no longer names {former}", _IF_ONE_CIRCUIT), name, 0, self._end)

    def _of_windows(self, old: Terms) -> Iterator[Effect]:
        """By occurrence, so that ending a repeating window, or adding a circuit to one, tells only what it moves."""
        removed, added = _differences(old.maintenance, self._new.maintenance)
        was, now = self._excused(removed, old.timezone), self._excused(added, self._new.timezone)
        for name in was.keys() | now.keys():
            for edit, occurrences in ((_LESS_EXCUSED, was[name] - now[name]), (_MORE_EXCUSED, now[name] - was[name])):
                if occurrences:
                    yield Effect(edit, name, min(occurrences)[0], max(end for _, end in occurrences))

    def _excused(self, windows: list[dict[str, Any]], zone: str) -> dict[str, frozenset[tuple[int, int]]]:
        excused: dict[str, frozenset[tuple[int, int]]] = defaultdict(frozenset)
        for window in map(Window.model_validate, windows):
            past = frozenset((start, min(end, self._end)) for start, end in window.occurrences(zone, 0, self._end))
            for name in self._reach.covered(window) if past else ():
                excused[name] = excused[name] | past if excused[name] else past
        return excused

    def _of_withdrawals(self, old: Terms) -> Iterator[Effect]:
        sides: list[set[tuple[str, int, int, tuple[str, ...]]]] = []
        for terms in (old, self._new):
            sides.append(set())
            for fields in terms.withdrawn:
                withdrawal = Withdrawal.model_validate(fields | {"reason": "not remembered"})
                start, end = withdrawal.span(terms.timezone)
                for name in withdrawal.connections:
                    sides[-1].add((self._new.renamed.get(name, name), start, min(end, self._end), withdrawal.streams))
        for name, start, end, _ in sides[0] ^ sides[1]:
            yield Effect(_OTHER_WITHDRAWALS, name, start, end)


def _side_by_side(
    before: list[Stretch], after: list[Stretch], end: int
) -> Iterator[tuple[int, int, dict[str, Any] | None, dict[str, Any] | None]]:
    """Each range before `end` in which neither changes, with the terms of both."""
    for was in before:
        for now in after:
            if (low := max(was.start, now.start)) < (high := min(was.end, now.end, end)):
                yield low, high, was.terms, now.terms


def _differences(old: list[Any], new: list[Any]) -> tuple[list[Any], list[Any]]:
    """What is only in the old, and what is only in the new."""
    was, now = ({json.dumps(each, sort_keys=True) for each in side} for side in (old, new))
    return list(map(json.loads, was - now)), list(map(json.loads, now - was))


def _shown(value: Any) -> str:
    """As it would be typed in the configuration."""
    if value is None:
        return "not set"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_shown(key)}: {_shown(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    return str(value) if re.fullmatch(r"\w[\w ./-]*", str(value)) else json.dumps(value, ensure_ascii=False)
