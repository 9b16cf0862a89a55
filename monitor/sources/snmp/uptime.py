"""An agent's clock. It counts hundredths of a second from its start, in 32 bits, so it wraps after 497 days."""

from typing import NamedTuple

WRAP = 2**32
# By how much the two clocks may disagree between two answers, in seconds, beside the time that an answer takes.
_SLACK = 2


def seconds_between(earlier: int, later: int) -> float:
    """Across a wrap. Negative if `later` is the earlier."""
    return ((later - earlier + WRAP // 2) % WRAP - WRAP // 2) / 100


class Uptime(NamedTuple):
    """What an agent's clock read, and when by our own clocks."""

    ticks: int
    time: float
    monotonic: float
    round_trip: float = 0

    def time_of(self, ticks: int) -> float:
        return self.time + seconds_between(self.ticks, ticks)

    def restarted_since(self, earlier: "Uptime") -> bool:
        passed = self.monotonic - earlier.monotonic
        slack = _SLACK + self.round_trip + earlier.round_trip + passed / 1_000
        counted = seconds_between(earlier.ticks, self.ticks)
        if counted >= 0 and abs(counted - passed) <= slack:
            return False
        return counted < 0 or self.ticks / 100 <= passed + slack

    def our_clocks_step_since(self, earlier: "Uptime") -> float:
        step = (self.time - earlier.time) - (self.monotonic - earlier.monotonic)
        return step if abs(step) > _SLACK else 0
