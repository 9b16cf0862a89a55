"""Withdrawals that a person asks for."""

from collections.abc import Iterator, Mapping
from typing import Any

from monitor.config.maintenance_reach import Reach
from monitor.config.model import Config
from monitor.config.withdrawal import Withdrawal
from monitor.criteria.streams import Catalog
from monitor.decisions.fields import Proposal, require_reason, some, validated, with_dates
from monitor.decisions.replacements import Records, posted, replacement
from monitor.errors import UsageError
from monitor.ledger import withdrawals
from monitor.ledger.store import Ledger
from monitor.ledger.withdrawals import WithdrawalEntry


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
        reach = Reach(config, list(catalog.connections))
    for name in withdrawal.connections:
        if name in reach.services:
            members = some(reach.services[name].members)
            raise UsageError(f"connections: {name!r} is a service, and has no records; name its members ({members})")
    warnings = list(_warnings(withdrawal, reach, catalog))
    replaced = replacement(records, withdrawal, config, reach, warnings) if records else None
    return Proposal(withdrawals.KIND, withdrawals.definition(withdrawal, config.timezone, replaced), warnings)


def _warnings(withdrawal: Withdrawal, reach: Reach, catalog: Catalog) -> Iterator[str]:
    for name in withdrawal.connections:
        if not reach.knows(name):
            yield f"there is no connection {reach.with_lookalike(name)} yet"
    names = {reach.renamed.get(name, name) for name in withdrawal.connections}
    lanes = map(catalog.name, range(len(catalog))) if withdrawal.streams else ()
    recorded = {stream for name, stream in lanes if reach.renamed.get(name, name) in names}
    for stream in withdrawal.streams:
        if stream not in recorded:
            yield f"there are no records on the stream {stream!r} yet (there are: {some(sorted(recorded)) or 'none'})"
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
