"""One device: its polls, and what its traps mean for its connections."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from monitor.config import snmp as configured
from monitor.config.connection import Connection
from monitor.doubts import Doubt
from monitor.sources.snmp import intervals, mibs
from monitor.sources.snmp.agent import Agent, AgentError, Answer
from monitor.sources.snmp.circuit import Circuit, Part, Record, alarm_record, places_of
from monitor.sources.snmp.notifications import Event, Notification, events
from monitor.sources.snmp.survey import Survey, survey
from monitor.sources.snmp.tracker import Change
from monitor.sources.snmp.uptime import seconds_between

log = logging.getLogger(__name__)

# What the agent lacks is looked for again after so many polls.
_POLLS_BETWEEN_SURVEYS = 5
_POLLS_BETWEEN_LINE_SEARCHES = 30
# A trap may bring the next poll forward, to this many seconds after the last.
_SHORTEST_REST = 1
# An inform may be repeated for this long, and a trap's own time is believed that far back.
_LONGEST_DELAY = 300
_MOST_WAITING = 10_000

SILENT = Doubt("snmp_agent_silent", "until it answers, the time is unknown for its connections")
NOT_FOUND = Doubt(
    "snmp_not_found", "it is not polled, so its time is unknown; `availmon discover` shows what the agent has"
)
UNREAD_TRAP = Doubt("snmp_trap_unread", "the trap was not used, so the next poll dates the change")


class Device:
    """All its methods are for the event loop's thread, but others may read `answers` and the other figures."""

    def __init__(
        self, name: str, settings: configured.Snmp, remembered: dict[str, Any], emit: Callable[[list[Record]], None]
    ) -> None:
        self.name, self.settings, self._emit = name, settings.devices[name], emit
        self.interval = self.settings.interval or settings.interval
        self.agent = Agent(self.settings, settings)
        self.answers: bool | None = None
        self.poll_seconds = 0.0
        self.failed_polls = self.missing = 0
        self._takes_traps = settings.traps is not None
        self._circuits: dict[str, Circuit] = {}
        self._remembered_outages: dict[str, list[list[int]]] = remembered.get("outages", {})
        self._remembered_alarms: dict[str, list[str]] = remembered.get("raised", {})
        self._last_polled: float | None = remembered.get("polled")
        # The edges of the last interval that was sent, by connection and direction.
        self._sent: dict[str, list[int]] = remembered.get("intervals", {})
        self._survey = Survey()
        self._survey_is_due = True
        self._lines: dict[str, list[intervals.Line]] = {}
        self._lines_searched_at: int | None = None
        self._lines_to_read: deque[Circuit] = deque()
        self._polls = 0
        # The agent's count of breaks at the last poll, or None if that poll failed.
        self._breaks: int | None = None
        self._restarts = 0
        self._first_ticks: int | None = None
        self._waiting: deque[Notification] = deque(maxlen=_MOST_WAITING)
        self._poll_now = asyncio.Event()

    @property
    def addresses(self) -> set[str | None]:
        """Those that its traps may come from."""
        return {self.agent.ip, *map(str, self.settings.trap_from)}

    def forget_intervals(self) -> None:
        """So that they are read again."""
        self._sent.clear()

    def watch(self, connections: Sequence[Connection]) -> None:
        """A connection whose place has not changed goes on without a gap."""
        circuits, raised = {}, self._remembered_alarms | self._raised_alarms()
        for connection in connections:
            circuit = self._circuits.get(connection.id)
            if not circuit or {part.place: part.decisive for part in circuit.parts} != places_of(connection):
                known = connection.id in self._remembered_outages
                circuit = Circuit.of(connection, self._last_polled if known else None, self._takes_traps)
                circuit.outages = [(start, end) for start, end in self._remembered_outages.pop(connection.id, ())]
                self._emit(circuit.take_over(raised.get(connection.id, ()), time.time()))
                self._survey_is_due = True
            circuits[connection.id] = circuit
        for name in raised.keys() - circuits.keys():
            self._emit([alarm_record(name, alarm, time.time(), raised=False) for alarm in raised[name]])
        self._circuits, self._remembered_alarms = circuits, {}
        self._lines_to_read.clear()

    def _raised_alarms(self) -> dict[str, list[str]]:
        return {name: alarms for name, circuit in self._circuits.items() if (alarms := circuit.raised_alarms())}

    def remembered(self) -> dict[str, Any]:
        """What lets the next process go on from here."""
        oldest = time.time() - 97 * intervals.LENGTH
        outages = {
            name: [list(outage) for outage in circuit.outages if outage[1] > oldest]
            for name, circuit in self._circuits.items()
        }
        sent = {key: edges for key, edges in self._sent.items() if edges[-1] > oldest}
        return {"polled": self._last_polled, "intervals": sent, "outages": outages, "raised": self._raised_alarms()}

    async def run(self, delay: float) -> None:
        while True:
            # Traps are known by their address, and a poll looks the name up again by itself.
            with suppress(AgentError):
                await self.agent.resolve()
            if self.settings.poll:
                break
            await asyncio.sleep(self.interval)
        await asyncio.sleep(delay)
        while True:
            began = time.monotonic()
            self._poll_now.clear()
            await self.poll(began + self.interval)
            await asyncio.sleep(min(_SHORTEST_REST, began + self.interval - time.monotonic()))
            with suppress(TimeoutError):
                await asyncio.wait_for(self._poll_now.wait(), began + self.interval - time.monotonic())

    async def poll(self, deadline: float = 0) -> None:
        """Interval tables are read until the deadline, and the rest of them at the next poll."""
        began = time.monotonic()
        try:
            try:
                await self._poll_states()
            finally:
                self.take_waiting()
            if self.settings.registers and deadline:
                await self._poll_lines(deadline)
        except AgentError as error:
            self.failed_polls += 1
            if self.answers is not False:
                SILENT.note(f"{self.name}: {error}")
            self.answers, self._breaks = False, None
        else:
            if self.answers is False:
                log.info("the SNMP agent of %s answers again", self.name)
            self.answers = True
        finally:
            self.agent.close()
            self.poll_seconds = time.monotonic() - began

    async def _poll_states(self) -> None:
        parts = [(circuit, part) for circuit in self._circuits.values() for part in circuit.parts]
        self._polls += 1
        uptime = (await self.agent.get()).uptime
        breaks = self.agent.breaks
        if self.agent.restarts != self._restarts or self._first_ticks is None:
            self._restarts, self._first_ticks, self._survey_is_due = self.agent.restarts, uptime.ticks, True
            for _, part in parts:
                part.seen = False
        answers = await self._states([part for _, part in parts])
        if self.agent.breaks != breaks:
            raise AgentError("it started again during the poll")
        on_time = uptime.time - (self._last_polled or 0) <= 2 * self.interval + 2
        unbroken = self._breaks == breaks and on_time
        self.missing = 0
        for (circuit, part), answer in zip(parts, answers, strict=True):
            reading = part.reading(answer, uptime.time)
            self._emit(circuit.polled(part, reading, unbroken, self.interval))
            self.missing += part.decisive and reading.value is None and reading.up is None
        self._breaks, self._last_polled = breaks, uptime.time

    async def _states(self, parts: list[Part]) -> list[Answer | None]:
        lacking = any(part.decisive and not part.row for part in parts)
        if not (self._survey_is_due or (lacking and self._polls % _POLLS_BETWEEN_SURVEYS == 0)):
            answers = await self._read(parts)
            if not any(_has_moved(part, answer) for part, answer in zip(parts, answers, strict=True)):
                return answers
        self._survey = await survey(self.agent, {part.place.kind for part in parts})
        self._survey_is_due = False
        for circuit in self._circuits.values():
            for part in circuit.parts:
                row, lack = part.row, part.lack
                part.look_up(self._survey)
                if part.row != row:
                    self._lines_searched_at = None
                if part.decisive and not part.row and (row or lack != part.lack):
                    NOT_FOUND.note(f"{circuit.name}: {part.place} of {self.name} {part.lack}")
        return await self._read(parts)

    async def _read(self, parts: list[Part]) -> list[Answer | None]:
        # Many PVCs share one link.
        rows = {part.row.state: part.row for part in parts if part.row}
        answers = dict(zip(rows, await self.agent.get_each([row.oids for row in rows.values()]), strict=True))
        return [answers[part.row.state] if part.row else None for part in parts]

    async def _poll_lines(self, deadline: float) -> None:
        if self._lines_searched_at is None or self._polls - self._lines_searched_at >= _POLLS_BETWEEN_LINE_SEARCHES:
            await self._search_lines()
        if not self._lines_to_read:
            self._lines_to_read.extend(circuit for name, circuit in self._circuits.items() if self._lines.get(name))
        while self._lines_to_read:
            await self._read_intervals(self._lines_to_read.popleft())
            if time.monotonic() > deadline:
                return

    async def _search_lines(self) -> None:
        rows = {name: each.line.row for name, each in self._circuits.items() if each.line and each.line.row}
        tables = await intervals.tables_of(self.agent) if rows else []
        self._lines = {name: await intervals.lines_of(self.agent, row.index, tables) for name, row in rows.items()}
        self._lines_searched_at = self._polls

    async def _read_intervals(self, circuit: Circuit) -> None:
        row = circuit.line and circuit.line.row
        for line in self._lines.get(circuit.name, ()):
            key = f"{line.table.direction} {circuit.name}"
            sent = self._sent.get(key, [])
            found = await line.read(self.agent, sent, self._last_polled or 0)
            # The rows may have become another line's since the states were read.
            if not (found and row and row.is_in(await self.agent.get(row.identity))):
                continue
            if self.agent.breaks != self._breaks:
                return
            outages = circuit.down_spans()
            common = {"type": "register", "connection": circuit.name, "direction": line.table.direction}
            for start, end, counts in found:
                if len(sent) <= 2 or sent[0] != start:
                    sent = intervals.edges_of(start, end, outages if counts.uas else ())
                self._emit([common | fields for fields in intervals.registers(sent, counts, outages)])
            self._sent[key] = sent

    def take(self, notification: Notification) -> None:
        """One that may speak of other indexes than those that are known waits for a new survey."""
        if self._shows_restart(notification):
            self._survey, self._survey_is_due = Survey(), True
        if self.settings.poll and (self._waiting or self._survey_is_due or self._needs_survey(notification)):
            self._waiting.append(notification)
            self._survey_is_due = True
            self._poll_now.set()
        else:
            self._apply(notification)

    def _shows_restart(self, notification: Notification) -> bool:
        ticks, uptime = notification.ticks, self.agent.uptime
        went_back = (
            ticks and uptime and ticks < uptime.ticks and abs(seconds_between(uptime.ticks, ticks)) > _LONGEST_DELAY
        )
        return notification.name in (mibs.COLD_START, mibs.WARM_START) or bool(went_back)

    def _needs_survey(self, notification: Notification) -> bool:
        try:
            return not all(event.named for event in events(notification, self._survey))
        except ValueError:
            return False

    def take_waiting(self) -> None:
        """With what is known of the indexes now."""
        while self._waiting:
            self._apply(self._waiting.popleft())

    def _apply(self, notification: Notification) -> None:
        try:
            found = events(notification, self._survey)
        except ValueError as error:
            UNREAD_TRAP.note(f"{notification.name} from {self.name}: {error}")
            return
        for event in found:
            parts = self._parts_of(event)
            change = Change(self._time_of(notification), event.up)
            self._emit([record for circuit, part in parts for record in circuit.told(part, change)])
            if not parts and not event.named:
                UNREAD_TRAP.note(f"{self.name}: the name of {event.row.kind} {event.row.index} is not known")

    def _parts_of(self, event: Event) -> list[tuple[Circuit, Part]]:
        surveyed = event.row is self._survey.by_state.get(event.row.state)
        alone = Survey([event.row])
        return [
            (circuit, part)
            for circuit in self._circuits.values()
            for part in circuit.parts
            if part.place.kind == event.row.kind
            and (part.row and part.row.state == event.row.state if surveyed else alone.find(part.place))
        ]

    def _time_of(self, notification: Notification) -> float:
        """By the agent's clock, where the trap's time is one that this run of the agent can have had."""
        ticks, uptime = notification.ticks, self.agent.uptime
        if ticks and uptime and self._first_ticks is not None and not 0 < self._first_ticks - ticks < 2**31:
            sent = uptime.time_of(ticks)
            if 0 <= notification.received - sent <= _LONGEST_DELAY:
                return sent
        return notification.received


def _has_moved(part: Part, answer: Answer | None) -> bool:
    """Whether the row that it had at the last poll is gone, or is now something else."""
    if not (part.row and answer):
        return False
    last = part.tracker.last
    had_state = last is not None and last.value is not None
    return not part.row.is_in(answer) or (had_state and part.row.state not in answer.values)
