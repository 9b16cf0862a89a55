"""Maintenance windows that a person asks for."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from monitor.config.maintenance import Window
from monitor.config.maintenance_reach import Reach
from monitor.config.model import Config
from monitor.config.values import Names
from monitor.decisions.fields import Proposal, many, require_reason, some, validated, with_dates
from monitor.edits.in_force import in_force_now
from monitor.errors import UsageError
from monitor.ledger import maintenance
from monitor.ledger.entries import Entry
from monitor.ledger.maintenance import WindowEntry
from monitor.ledger.store import Ledger
from monitor.parsing.zones import utc_text
from monitor.reports.authored import Owners, who_reads

EVERYTHING = "all"


class WindowRequest(Window):
    connections: Names = Field(default=(), description='Ids of connections and services, or the text "all".')
    # Also cover the services that depend on what the window names.
    with_services: bool = False


def prepare(ledger: Ledger, config: Config, fields: Mapping[str, Any]) -> Proposal:
    config = in_force_now(ledger, config)
    return proposal(Reach(config, ledger.connections()), config, fields)


def proposal(reach: Reach, config: Config, fields: Mapping[str, Any]) -> Proposal:
    """A name that covers nothing today is only a warning, since the circuit may well be listed later."""
    request = validated(WindowRequest, with_dates(fields, config.timezone, prefer="future"))
    everything = fields.get("connections") == EVERYTHING
    window = Window.model_validate(request.model_dump(exclude={"with_services", *["connections"] * everything}))
    try:
        window.check_order(config.timezone)
    except ValueError as error:
        raise UsageError(str(error)) from None
    require_reason(window.reason, "a stored window")
    if everything and window.labels:
        raise UsageError("a window covers all, or what has some labels, and not both")
    if not (everything or window.connections or window.labels):
        raise UsageError("name what the window covers. For everything, write --all, or `all` as its connections")

    warnings = [f"{part} yet" for part in reach.idle_parts(window)]
    if not window.connections and not window.labels:
        effect = "excuses" if window.excludes else "mutes"
        warnings.append(
            "this window covers everything: "
            f"it {effect} {many(reach.connections, 'circuit')} and {many(reach.services, 'service')}"
        )
    if services := reach.services_left_out(window):
        if request.with_services:
            window = window.model_copy(update={"connections": (*window.connections, *services)})
        else:
            effect = "be charged for an outage" if window.excludes else "raise alerts"
            warnings.append(
                f"{many(services, 'service')} would still {effect}: {some(services)}. "
                "--with-services (`with_services`) covers them too"
            )
    if window.excludes and not window.internal:
        warnings += who_reads(Owners(config).of_window(window), "the reason", shared=window.shared)
    return Proposal(maintenance.KIND, maintenance.definition(window, config.timezone), warnings)


def store(ledger: Ledger, proposed: Proposal, by: str) -> WindowEntry:
    return WindowEntry._make(ledger.entries.add(proposed.kind, proposed.definition, by))


def add(ledger: Ledger, config: Config, fields: Mapping[str, Any], by: str) -> tuple[WindowEntry, list[str]]:
    proposed = prepare(ledger, config, fields)
    return store(ledger, proposed, by), proposed.warnings


def keeps_past(entry: Entry, *, keep_past: bool, whole: bool) -> bool:
    """A repeating window is cancelled to end the series, and a single one because the work did not happen."""
    if keep_past and whole:
        raise UsageError("a window's past is kept, or it is cancelled whole, and not both")
    return keep_past or (not whole and bool(entry.definition.get("repeat")))


def cancel(
    ledger: Ledger, number: int, by: str, reason: str, *, keep_past: bool = False, whole: bool = False
) -> WindowEntry:
    with ledger.entries.editing() as editor:
        entry = editor.get(maintenance.KIND, number)
        keep_past = keeps_past(entry, keep_past=keep_past, whole=whole)
        if entry.cancelled_at and entry.applies_until:
            # This cancellation takes the place of the first, which must stay on record.
            first = f"{entry.cancelled_by} ended it at {utc_text(entry.cancelled_at)}"
            reason = f"{reason} ({': '.join(filter(None, [first, entry.cancel_reason]))})".strip()
        return WindowEntry._make(editor.cancel(maintenance.KIND, number, by, reason, keep_past=keep_past))


def listed(ledger: Ledger) -> list[dict[str, Any]]:
    return [entry.as_json() for entry in ledger.maintenance.all()]
