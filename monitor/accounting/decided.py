"""What people have decided about the evidence, apart from maintenance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from monitor.config.withdrawal import Withdrawal


@dataclass(frozen=True)
class Decided:
    # The oldest first: each lies over those before it.
    withdrawals: Sequence[Withdrawal] = ()
    # When each connection was retired. None of these is in the inventory.
    retired: Mapping[str, int] = field(default_factory=dict)

    def differing(self, other: Decided) -> set[str]:
        """The connections for which the two are not the same."""
        changed = set(self.withdrawals) ^ set(other.withdrawals)
        retirements = self.retired.items() ^ other.retired.items()
        return {name for each in changed for name in each.connections} | {name for name, _ in retirements}
