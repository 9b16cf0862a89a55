"""Retirements, as entries. One ends a connection that the inventory does not list, as `until` ends a listed one."""

from typing import Any

from monitor.ledger.entries import Entry, EntryReader
from monitor.parsing.zones import utc_text

KIND = "retirement"


class RetirementEntry(Entry):
    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"at": utc_text(self.definition["at"])}


def in_force(entries: EntryReader) -> dict[str, int]:
    """When each retired connection left service."""
    return {each.definition["connection"]: each.definition["at"] for each in entries.in_force(KIND)}
