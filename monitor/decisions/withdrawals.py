"""Withdrawals that a person asks for."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

from monitor.config.maintenance_reach import Reach
from monitor.config.model import Config
from monitor.config.withdrawal import Withdrawal
from monitor.criteria.streams import KINDS, Kind
from monitor.decisions.fields import Proposal, require_reason, some, validated, with_dates
from monitor.decisions.idle import Streams
from monitor.decisions.replacements import Records, posted, replacement
from monitor.edits.in_force import in_force
from monitor.errors import UsageError
from monitor.figures.history import history
from monitor.ledger import withdrawals
from monitor.ledger.store import Ledger
from monitor.ledger.withdrawals import WithdrawalEntry
from monitor.reports.authored import Owners, who_reads
from monitor.spans.sets import keys_of


def prepare(ledger: Ledger, config: Config, fields: Mapping[str, Any], records: Records | None = None) -> Proposal:
    """The replacement is `records`, or a list of records in the field `replace_with`."""
    fields = with_dates(fields, config.timezone, prefer="past")
    if (listed_records := fields.pop("replace_with", None)) is not None:
        records = posted(listed_records)
    withdrawal = validated(Withdrawal, fields)
    try:
        withdrawal.check_order(config.timezone)
    except ValueError as error:
        raise UsageError(str(error)) from None
    require_reason(withdrawal.reason, "a withdrawal")

    with ledger.snapshot() as snapshot:
        catalog = snapshot.catalog
        config = in_force(snapshot, config)
        reach = Reach(config, list(catalog.connections))
    for name in withdrawal.connections:
        if name in reach.services:
            members = some(reach.services[name].members)
            raise UsageError(f"connections: {name!r} is a service, and has no records; name its members ({members})")
    warnings = list(_warnings(withdrawal, reach, Streams(config, catalog)))
    warnings += who_reads(Owners(config).of_withdrawal(withdrawal), "the reason", shared=withdrawal.shared)
    with_lists = {config.present_id(name) for name in catalog.lanes_of(KINDS[Kind.OUTAGE].name)}
    replaced = replacement(records, withdrawal, config, reach, with_lists, warnings) if records else None
    proposal = Proposal(withdrawals.KIND, withdrawals.definition(withdrawal, config.timezone, replaced), warnings)

    names, end = [config.present_id(name) for name in withdrawal.connections], withdrawal.span(config.timezone)[1]
    if left_down := _down_at(proposal.supposed(ledger), config, names, end) - _down_at(ledger, config, names, end):
        warnings.append(
            f"{some(sorted(left_down))} will now be down after the withdrawal's end: an outage began before it, and "
            "the report that ended that outage is withdrawn. Start the withdrawal before the outage, or end it sooner"
        )
    return proposal


def _down_at(ledger: Ledger, config: Config, names: list[str], second: int) -> set[str]:
    present = int(time.time())
    if second > present:
        return set()
    with ledger.snapshot() as snapshot:
        return {
            name
            for group in history(snapshot, config, present, second, second + 1, names, ())
            for name, lane in group.subjects.connection_lanes.items()
            if group.timeline.unavailable.contains(keys_of(lane, second))
        }


def _warnings(withdrawal: Withdrawal, reach: Reach, streams: Streams) -> Iterator[str]:
    for name in withdrawal.connections:
        if not reach.knows(name):
            yield f"there is no connection {reach.with_lookalike(name)} yet"
    yield from streams.named_in_vain(withdrawal)
    if withdrawal.end is None:
        yield "the withdrawal has no end, so records that arrive from now on will say nothing either"


def store(ledger: Ledger, proposed: Proposal, by: str) -> WithdrawalEntry:
    return WithdrawalEntry._make(ledger.entries.add(proposed.kind, proposed.definition, by))


def add(
    ledger: Ledger, config: Config, fields: Mapping[str, Any], by: str, records: Records | None = None
) -> tuple[WithdrawalEntry, list[str]]:
    proposed = prepare(ledger, config, fields, records)
    return store(ledger, proposed, by), proposed.warnings


def cancel(ledger: Ledger, number: int, by: str, reason: str) -> WithdrawalEntry:
    return WithdrawalEntry._make(ledger.entries.cancel(withdrawals.KIND, number, by, reason))


def listed(ledger: Ledger) -> list[dict[str, Any]]:
    return [WithdrawalEntry._make(entry).as_json() for entry in ledger.entries.all(withdrawals.KIND)]
