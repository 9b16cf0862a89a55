"""Equipment in series and in standby, from the MTTF and repair time of its units."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

MAX_UNITS = 64


@dataclass(frozen=True)
class Block:
    """`needed` of `units` like units must work. All are hot, and one crew repairs them, if there is a `repair` time."""

    mttf: float
    needed: int = 1
    units: int = 1
    repair: float | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.needed <= self.units <= MAX_UNITS:
            raise ValueError(f"k of n needs 1 <= k <= n <= {MAX_UNITS}, not {self.needed} of {self.units}")
        if self.mttf <= 0 or (self.repair is not None and self.repair <= 0):
            raise ValueError("an MTTF and a repair time must be above 0")

    @property
    def block_mttf(self) -> float:
        """From all units working to too few. For a repairable hot pair it is (3 lambda + mu) / (2 lambda^2)."""
        repair_rate = 1 / self.repair if self.repair else 0.0
        total = to_lose_one_more = 0.0
        for working in range(self.units, self.needed - 1, -1):
            # A repair sets the count back by one, and that ground has to be lost again.
            to_lose_one_more = (1 + repair_rate * to_lose_one_more) * self.mttf / working
            total += to_lose_one_more
        return total

    def survival(self, seconds: float) -> float:
        """The probability of working throughout: binomial without repair, else exp(-t / MTTF)."""
        if self.repair:
            return math.exp(-seconds / self.block_mttf)
        return k_of_n(self.needed, self.units, math.exp(-seconds / self.mttf))


def k_of_n(needed: int, units: int, up: float) -> float:
    return sum(math.comb(units, count) * up**count * (1 - up) ** (units - count) for count in range(needed, units + 1))


def unavailability_of(needed: int, members: Sequence[float]) -> float:
    """The chance that fewer than `needed` work, of independent members with these unavailabilities."""
    # The chance of each number of members down, as far as that can be borne.
    down = np.zeros(len(members) - needed + 1)
    down[0], too_many = 1.0, 0.0
    for member in members:
        following = np.convolve(down, (1 - member, member))
        down, too_many = following[:-1], too_many + float(following[-1])
    return too_many


def series_mttf(blocks: Iterable[Block]) -> float:
    """Failure rates add."""
    rate = sum(1 / block.block_mttf for block in blocks)
    return 1 / rate if rate else math.inf
