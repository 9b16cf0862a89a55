"""Dates each line of an input among the other lines of its device. A line may have to wait for later ones."""

from collections import deque
from dataclasses import dataclass, field
from itertools import islice
from typing import Generic, TypeVar

from monitor.formats.syslog.clock import CLOCK_UNCHECKED, Dating, DeviceClock, Times
from monitor.formats.syslog.stamps import DAY, Calendar

# Of devices, of lines that wait for later ones, and of lines that may come a second time.
MOST_REMEMBERED = 100_000
# One event is often several lines, such as a link's and its line protocol's.
_LATER_LINES = 8

Line = TypeVar("Line")


@dataclass(slots=True)
class _Waiting(Generic[Line]):
    times: Times
    # None for a line that only shows what its device's clock said.
    line: Line | None
    fingerprint: int


@dataclass(slots=True)
class _Device(Generic[Line]):
    name: str | None
    clock: DeviceClock
    # The outermost time of its latest line that gave a record.
    used: float = 0
    waiting: deque[_Waiting[Line]] = field(default_factory=deque)
    # The times of those that wait behind the first, and are not starred.
    later: deque[Times] = field(default_factory=deque)


class Neighbours(Generic[Line]):
    """It gives each line back with its dating, or with why it has none."""

    def __init__(self, calendar: Calendar) -> None:
        self.waiting = 0
        self._calendar = calendar
        self._devices: dict[str | None, _Device[Line]] = {}
        self._believed: dict[int, Dating] = {}

    def add(
        self, name: str | None, times: Times, line: Line | None = None, fingerprint: int = 0
    ) -> list[tuple[Line, Dating | str]]:
        """`fingerprint` is the same for two copies of one line."""
        if line is None and times.starred:
            return []
        dated = []
        if len(self._devices) >= MOST_REMEMBERED:
            dated, self._devices = self.settle(), {}
        key = name and name.casefold()
        device = self._devices.get(key) or self._devices.setdefault(key, _Device(name, DeviceClock(self._calendar)))
        if device.waiting and not times.starred:
            device.later.append(times)
        device.waiting.append(_Waiting(times, line, fingerprint))
        self.waiting += 1
        return dated + self._date(device, at_end=False)

    def waits(self, name: str | None) -> bool:
        device = self._devices.get(name and name.casefold()) if self.waiting else None
        return bool(device and device.waiting)

    def settle(self) -> list[tuple[Line, Dating | str]]:
        """Decides on the lines that wait, since no more are coming for now."""
        devices = list(self._devices.values()) if self.waiting else []
        return [dated for device in devices for dated in self._date(device, at_end=True)]

    def _date(self, device: _Device[Line], at_end: bool) -> list[tuple[Line, Dating | str]]:
        dated = []
        while device.waiting:
            first = device.waiting[0]
            if not at_end and len(device.later) < _LATER_LINES and device.clock.needs_later_lines(first.times):
                break
            dating = self._dating(first, device)
            device.waiting.popleft()
            self.waiting -= 1
            if device.later and device.waiting[0].times is device.later[0]:
                device.later.popleft()
            if first.line is not None:
                dated.append((first.line, dating))
        return dated

    def _dating(self, first: _Waiting[Line], device: _Device[Line]) -> Dating | str:
        times = first.times
        # A relay may send a line twice. The second copy is no sign of a clock that fell back.
        if (earlier := self._believed.get(first.fingerprint)) and abs(times.outer - times.lag - earlier.time) < 1:
            return earlier
        try:
            dating = device.clock.date(times, list(islice(device.later, _LATER_LINES)))
        except ValueError as error:
            if first.line is None and times.outer < device.used - DAY:
                # This line gives no record to reject, but either it or the one that was used has a wrong time.
                CLOCK_UNCHECKED.note(f"{device.name or 'the device'}: {error}")
                device.used = 0
            return str(error)
        if first.line is not None:
            device.used = times.outer
        if first.line is not None and not dating.doubt:
            if len(self._believed) >= MOST_REMEMBERED:
                self._believed = dict(islice(self._believed.items(), MOST_REMEMBERED // 2, None))
            self._believed[first.fingerprint] = dating
        return dating
