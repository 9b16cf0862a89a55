"""Spares the reading of most headers.

Nearly all lines of a log are about something else, and matter only for how far their device's clock has come. Of a run
of them whose headers are alike, within one hour and in order, the first and the last say all of that.
"""

import re
from typing import Generic, NamedTuple, TypeVar

from monitor.formats.syslog.neighbours import MOST_REMEMBERED

# What changes from line to line: minutes and seconds, which are kept, sequence numbers, and the priority.
_CHANGING = re.compile(r"(?<=\d)(:\d\d:\d\d)(?:\.\d+)?|(?:^<\d+>|(?<= )|^)\d+: |(?<= )\d+ (?=- - )|^<\d+>")
# Where no mnemonic ends a header, the word after the time does.
_TO_HOST = re.compile(r".{0,60}?\d:\d\d:\d\d\S{0,20} +\S{1,255}")

Line = TypeVar("Line")


class Shape(NamedTuple):
    """A header, less what changes from line to line."""

    text: str
    minutes: list[str]


def shape_of(line: str, mnemonic_at: int | None) -> Shape | None:
    end = mnemonic_at or ((found := _TO_HOST.match(line)) and found.end())
    if not end:
        return None
    parts = _CHANGING.split(line[:end])
    return Shape("\0".join(parts[::2]), list(filter(None, parts[1::2])))


class Skimmed(Generic[Line]):
    def __init__(self) -> None:
        self._devices: dict[str, str | None] = {}
        self._latest: dict[str | None, Shape] = {}
        self._put_off: dict[str | None, Line] = {}

    def continued_device(self, shape: Shape) -> tuple[bool, str | None]:
        """Whether a header goes on from the last one of a device, and which device that is."""
        device = self._devices.get(shape.text)
        latest = self._latest.get(device)
        if latest is None or latest.text != shape.text:
            return False, device
        return all(map(str.__le__, latest.minutes, shape.minutes)), device

    def put_off(self, device: str | None, shape: Shape, line: Line) -> None:
        self._latest[device], self._put_off[device] = shape, line

    def end_run(self, device: str | None, next_shape: Shape | None) -> Line | None:
        """The last line that was put off, which must now be read before the device's next."""
        if len(self._devices) >= MOST_REMEMBERED:
            self._devices, self._latest = {}, {}
        if next_shape:
            self._devices[next_shape.text], self._latest[device] = device, next_shape
        else:
            self._latest.pop(device, None)
        return self._put_off.pop(device, None)
