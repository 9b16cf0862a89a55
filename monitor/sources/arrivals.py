"""Arrival times that never go backwards, so that a linkUp cannot be dated before its linkDown."""

import time

from monitor.doubts import Doubt

# After the system's clock was set back, arrival times go on at this rate until it has caught up with them.
_RATE = 0.9
# Arrival times that are further ahead than this came from a clock that was wrong, and are given up.
_MOST_AHEAD = 86_400
_WORTH_A_WORD = 5
# A kill loses the note of the last arrivals before it.
_UNSTORED_SECONDS = 2

SET_BACK = Doubt(
    "clock_set_back",
    "to keep their order, messages are dated ahead of the clock until it has caught up; keep it right with NTP",
)


class ArrivalClock:
    def __init__(self) -> None:
        # The latest arrival, and when that was by the monotonic clock.
        self._latest = (0.0, time.monotonic())
        self._ahead = False

    @property
    def latest(self) -> float:
        return self._latest[0]

    def resume(self, latest: float) -> None:
        """From the latest arrival before a restart."""
        if latest > time.time():
            self._latest = (latest + _UNSTORED_SECONDS, time.monotonic())

    def now(self) -> float:
        latest, at = self._latest
        system, own = time.time(), latest + _RATE * (time.monotonic() - at)
        return own if 0 < own - system < _MOST_AHEAD else system

    def arrival(self) -> float:
        """The time of a message that has just come."""
        now = self.now()
        self._latest = (now, time.monotonic())
        ahead = now - time.time()
        if ahead > _WORTH_A_WORD and not self._ahead:
            SET_BACK.note(f"the clock was set back by {ahead:,.0f} s")
        self._ahead = ahead > _WORTH_A_WORD
        return now
