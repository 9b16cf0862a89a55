"""From the polls and traps of one row to the seconds in which it was up or down.

A poll speaks for the time since the poll before it, and for no time after it. So when polls stop, for whatever reason,
the time is unknown. Within that time, a change is dated by a trap, or else by the agent's own time of the last change,
or else by the poll that found it.
"""

from collections import deque
from itertools import pairwise
from typing import NamedTuple

# An agent's tables may be this many seconds behind its traps.
_TABLE_LAG = 3
_MOST_TRAPS = 10_000
# A trap that is further ahead of a poll came before our clock was set back.
_LONGEST_POLL = 60


class Reading(NamedTuple):
    time: float
    # None where the value says neither.
    up: bool | None
    value: int | None = None
    # The agent's own stamp of the last change, and its time by our clock.
    stamp: int | None = None
    changed: float | None = None
    # When it last went down, where the agent keeps that too.
    went_down: float | None = None
    # For an operation, whose stamp moves with each run: the seconds from one run to the next.
    frequency: int | None = None
    # When a DS1's or DS3's own status last changed. That need not be a change of state.
    line_changed: float | None = None
    line_status: int | None = None


class Change(NamedTuple):
    time: float
    up: bool | None


class Span(NamedTuple):
    start: int
    end: int
    up: bool


class Progress(NamedTuple):
    spans: list[Span]
    # When the present state began, as far as this poll shows.
    since: float
    # Whether it left its state and came back between two polls, and nothing says for how long.
    hidden_change: bool = False


class Tracker:
    def __init__(self, last_polled: float | None = None) -> None:
        """`last_polled` is from before the monitor's own restart."""
        self.last: Reading | None = None
        self._last_polled = last_polled
        self._told: deque[Change] = deque(maxlen=_MOST_TRAPS)

    def told(self, change: Change) -> None:
        self._told.append(change)

    def clock_stepped(self, seconds: float) -> None:
        if self._last_polled is not None:
            self._last_polled += seconds

    def polled(self, reading: Reading, unbroken: bool) -> Progress | None:
        """`unbroken` is whether the agent was running and answering since the last poll. None if it says nothing."""
        after = self.last.time if self.last else 0
        told = sorted((change for change in self._told if change.time > after), key=lambda change: change.time)
        if unbroken and told and told[-1].up != reading.up and reading.time - told[-1].time < _TABLE_LAG:
            return None
        self._told = deque((change for change in told if 0 < change.time - reading.time < _LONGEST_POLL), _MOST_TRAPS)
        if self.last and unbroken:
            progress = _since(self.last, [change for change in told if change.time <= reading.time], reading)
        else:
            progress = _after_gap(self._last_polled, reading)
        self.last, self._last_polled = reading, reading.time
        return progress


def _after_gap(last_polled: float | None, reading: Reading) -> Progress:
    """The gap stays unknown, up to a change within it."""
    since = reading.time
    if last_polled is not None and reading.changed is not None and last_polled < reading.changed:
        since = min(_with_line(reading.changed, reading), reading.time)
    spans = [] if reading.up is None else [Span(int(since), max(int(reading.time), int(since) + 1), reading.up)]
    return Progress(spans, since)


def _since(before: Reading, told: list[Change], reading: Reading) -> Progress:
    changes = [Change(before.time, before.up), *told]
    changed = _new_change(before, reading)
    if changed and reading.up and changes[-1].up and changes[-1].time < (reading.went_down or 0) <= changed:
        changes.append(Change(reading.went_down or 0, False))
    if (
        reading.frequency
        and changed
        and before.changed
        and not told
        and changed - before.changed > 1.5 * reading.frequency
    ):
        # A run has been missed, and may have failed.
        changes += [
            Change(min(max(before.changed + reading.frequency, before.time), changed), None),
            Change(changed, reading.up),
        ]
    last = changes[-1]
    hidden = False
    if last.up != reading.up:
        # A table that lags may date a change before the poll that missed it.
        if changed or _with_line(0, reading) > before.time:
            changed = _with_line(changed or 0, reading)
        dated = changed is not None and (len(changes) == 1 or changed >= last.time)
        changes.append(Change(changed if changed and dated else reading.time, reading.up))
    elif changed and not reading.frequency and changed > last.time + (_TABLE_LAG if told else 0):
        hidden = bool(told) or reading.value == before.value
        if hidden:
            # Only the last moment of the other state is known, and only if that state was "down".
            changes[-1:] = [last, Change(last.time, None)] if told else [Change(last.time, None)]
            changes += [Change(max(changed - 1, last.time), False)] * bool(reading.up) + [Change(changed, reading.up)]
    elif changed and told and not reading.frequency and changes[-2].time < _with_line(changed, reading) < last.time:
        # The trap was held up.
        changes[-1] = Change(_with_line(changed, reading), last.up)
    elif reading.up and not told and (returned := _line_returned(before, reading)):
        hidden, changes = True, [Change(before.time, None), Change(returned, True)]
    return Progress(_spans(changes, reading.time), changes[-1].time, hidden)


def _line_returned(before: Reading, reading: Reading) -> float | None:
    """When a line came back to the status that it had at the last poll. It may have been looped meanwhile."""
    changed = reading.line_changed
    if changed is None or reading.line_status != before.line_status or not before.time < changed <= reading.time:
        return None
    return changed if abs(changed - (before.line_changed or 0)) > 1 else None


def _with_line(changed: float, reading: Reading) -> float:
    """A state that rests on both an interface and its line is only certain since the later of their changes."""
    return (
        max(changed, reading.line_changed) if reading.line_changed and reading.line_changed <= reading.time else changed
    )


def _new_change(before: Reading, reading: Reading) -> float | None:
    """The time of the last change, if the agent has a new one that can be right."""
    changed = reading.changed
    if changed is None or reading.stamp == before.stamp:
        return None
    earliest = before.time - max(reading.time - before.time, 2 * _TABLE_LAG)
    return min(changed, reading.time) if earliest <= changed <= reading.time + 1 else None


def _spans(changes: list[Change], end: float) -> list[Span]:
    """As with status reports, the second in which it goes down is bad, and the one in which it comes up is not."""
    spans = []
    for number, (change, following) in enumerate(pairwise([*changes, Change(end, None)])):
        start, stop = int(change.time), int(following.time)
        if change.up is False and number > 0 and changes[number - 1].up is not False:
            stop = max(stop, start + 1)
        if change.up is not None and stop > start:
            spans.append(Span(start, stop, change.up))
    return spans
