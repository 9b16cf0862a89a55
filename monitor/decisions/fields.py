"""What the kinds of decision share: a request's fields, checked, and the proposal that they become."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ValidationError

from monitor.config.maintenance_reach import Reach
from monitor.config.model import Config
from monitor.config.problems import describe
from monitor.config.spoken import moment_of
from monitor.config.values import Section, Zone, parse_moment
from monitor.edits.in_force import in_force
from monitor.errors import UsageError
from monitor.ledger.entries import Entry, EntryEditor
from monitor.ledger.store import Ledger
from monitor.parsing.zones import instant, local

Model = TypeVar("Model", bound=BaseModel)

# Work is often recorded just after it began, so `10:00` at five past ten does not mean tomorrow.
_JUST_BEGUN = 2 * 3_600


@dataclass(frozen=True)
class Proposal:
    """An entry that is checked and not yet stored. `warnings` say what the person may not have meant."""

    kind: str
    definition: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    # It replaces the entries of its kind that have this key.
    key: str | None = None

    def store(self, editor: EntryEditor, by: str) -> Entry:
        earlier = editor.in_force(self.kind, self.key) if self.key else []
        entry = editor.add(self.kind, self.definition, by, key=self.key)
        for each in earlier:
            editor.cancel(self.kind, each.id, by, f"replaced by {self.kind} {entry.id}")
        return entry

    def supposed(self, ledger: Ledger) -> Ledger:
        """The ledger as it would read with this entry, for a preview."""
        return ledger.supposing(added=[(self.kind, self.definition)])


class _Zoned(Section):
    timezone: Zone


def reach_in(ledger: Ledger, config: Config) -> Reach:
    """Under the configuration in force, so a decision on the past finds the labels and services of that time."""
    with ledger.snapshot() as snapshot:
        return Reach(in_force(snapshot, config), list(snapshot.catalog.connections))


def validated(model: type[Model], fields: Mapping[str, Any]) -> Model:
    """`connection` is taken for `connections`, as on the command line."""
    fields = dict(fields)
    if "connection" in fields and "connections" in model.model_fields.keys() - fields.keys():
        fields["connections"] = fields.pop("connection")
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise UsageError("; ".join(describe(error, model, fields))) from None


def with_dates(fields: Mapping[str, Any], default_zone: str, prefer: Literal["past", "future"]) -> dict[str, Any]:
    """`start` and `end` as dates and times, where they are such as `yesterday` or `23:00`."""
    zone = validated(_Zoned, {"timezone": fields.get("timezone") or default_zone}).timezone
    dated, start = dict(fields), None
    for name in ("start", "end"):
        if fields.get(name) is None:
            continue
        try:
            # A wall-clock time stays one, so that a repeating window keeps to it.
            start = instant(parse_moment(fields[name]), zone)
        except ValueError:
            start = moment(name, fields[name], zone, prefer, after=start)
            dated[name] = local(start, zone).isoformat()
    return dated


def moment(
    name: str, given: Any, zone: str, prefer: Literal["past", "future"] = "past", after: int | None = None
) -> int:
    text, now = str(given), int(time.time())
    try:
        second = moment_of(text, zone, now, prefer, after)
        if prefer == "future" and after is None and now - (earlier := moment_of(text, zone, now)) <= _JUST_BEGUN:
            second = earlier
    except ValueError as error:
        raise UsageError(f"{name}: {error}") from None
    if second < 0:
        raise UsageError(f"{name}: {text!r} is before 1970")
    return second


def require_reason(reason: str, what: str) -> None:
    if not reason.strip():
        raise UsageError(f"reason: {what} needs one, for the report that cites it")


def some(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def many(things: Collection[Any], noun: str) -> str:
    return f"{len(things):,} {noun}{'s' * (len(things) != 1)}"
