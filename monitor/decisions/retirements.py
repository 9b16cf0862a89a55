"""Retiring a connection that has records, and that the inventory does not list."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic import Field

from monitor.config.model import Config
from monitor.config.until import including_last_day
from monitor.config.values import Name, Section
from monitor.decisions.fields import Proposal, moment, reach_in, validated
from monitor.decisions.idle import why_not_retired
from monitor.errors import AvailmonError, UsageError
from monitor.ledger import retirements
from monitor.ledger.retirements import RetirementEntry
from monitor.ledger.store import Ledger


class RetirementRequest(Section):
    connection: Name
    at: str
    reason: str = Field(default="", max_length=2_000)


def prepare(ledger: Ledger, config: Config, fields: Mapping[str, Any]) -> Proposal:
    request = validated(RetirementRequest, fields)
    name, reach = request.connection, reach_in(ledger, config)
    if (present := config.present_id(name)) != name:
        raise UsageError(f"{name!r} is now {present!r}; to end it, give that an `until` in the inventory")
    if name in reach.services.keys() - config.service_ids:
        raise UsageError(f"the service {name!r} ended when it left the configuration")
    if name in config.by_id or name in config.service_ids:
        raise UsageError(f"{name!r} is listed; to end it, give it an `until` where it is listed")
    if not reach.knows(name):
        raise UsageError(f"the ledger has no records of {reach.with_lookalike(name)}")
    end = request.at
    with suppress(ValueError):
        end = including_last_day(end)
    at = moment("at", end, config.timezone)
    return Proposal(retirements.KIND, {"connection": name, "at": at, "reason": request.reason})


def store(ledger: Ledger, proposed: Proposal, by: str) -> RetirementEntry:
    """It replaces any earlier retirement of that connection."""
    name = proposed.definition["connection"]
    with ledger.entries.editing() as editor:
        earlier = editor.in_force(proposed.kind, name)
        entry = editor.add(proposed.kind, proposed.definition, by, key=name)
        for each in earlier:
            editor.cancel(proposed.kind, each.id, by, f"replaced by retirement {entry.id}")
    return RetirementEntry._make(entry)


def add(ledger: Ledger, config: Config, fields: Mapping[str, Any], by: str) -> tuple[RetirementEntry, list[str]]:
    proposed = prepare(ledger, config, fields)
    return store(ledger, proposed, by), proposed.warnings


def cancel(ledger: Ledger, number: int, by: str, reason: str) -> RetirementEntry:
    return RetirementEntry._make(ledger.entries.cancel(retirements.KIND, number, by, reason))


def number_of(ledger: Ledger, connection: str) -> int:
    """Of the retirement that is in force."""
    for entry in ledger.entries.in_force(retirements.KIND, connection):
        return entry.id
    raise AvailmonError(f"{connection!r} is not retired")


def listed(ledger: Ledger) -> list[dict[str, Any]]:
    return [RetirementEntry._make(entry).as_json() for entry in ledger.entries.all(retirements.KIND)]


def listed_under(config: Config, ledger: Ledger) -> list[dict[str, Any]]:
    """Each with the cause, if it is in force and this configuration overrules it."""
    causes = {
        entry.id: why_not_retired(config, entry.definition["connection"], entry.definition["at"])
        for entry in ledger.entries.in_force(retirements.KIND)
    }
    return [each | {"not_applied": causes.get(each["id"])} for each in listed(ledger)]
