"""What each second around a disputed moment was, and the rule that decided it."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from monitor.config.model import Config
from monitor.criteria.streams import Kind
from monitor.errors import UsageError
from monitor.figures.history import GroupHistory, all_connections, history
from monitor.ledger.store import Ledger
from monitor.parsing.zones import utc_text
from monitor.reports.outage_log import causes_of, exclusion_json
from monitor.reports.selection import unknown
from monitor.spans.sets import FOREVER, Flags, Intervals, Ints, keys_of, second_of

Explanation = dict[str, Any]

LEGEND = {
    ".": "good",
    "e": "errored, below the SES threshold",
    "#": "bad (for errors, an SES)",
    "?": "nothing said, or unknown",
    "A": "available",
    "U": "unavailable",
    "x": "excluded",
}
MOST_AROUND = 3_600
_MOST_OUTAGES = 20
# What a bad and a good second of each kind of stream are, and where the rule comes from.
_WORDS = {
    Kind.NEAR: ("a severely errored second (SES)", "a second that was not an SES", "G.826 Annex A"),
    Kind.FAR: ("a severely errored second (SES)", "a second that was not an SES", "G.826 Annex A"),
    Kind.LOOPBACK: ("a loopback with no reply and no traffic", "a reply or user traffic", "X.147 Annex C"),
    Kind.STATUS: ("the PVC reported inactive or deleted", "the PVC reported active", "X.147 Annex B"),
    Kind.ALARM: ("the alarm raised", "the alarm cleared", "X.147 Annex B"),
    Kind.FRAMES: ("frame counts above a threshold", "frame counts within the thresholds", "X.147 Annexes A and D"),
}


def explain(
    ledger: Ledger, config: Config, name: str, at: int, around: int = 30, *, service: bool | None = None
) -> Explanation:
    """`around` is the seconds shown on each side. `service` chooses between two that share a name."""
    present = int(time.time())
    if at > present:
        raise UsageError(f"at: {utc_text(at)} is in the future")
    services = [each.id for each in config.services]
    is_service = name in services if service is None else service
    with ledger.snapshot() as snapshot:
        known = services if is_service else all_connections(snapshot, config)
        if name not in known:
            raise unknown("connection or service", name, [*known, *services])
        chosen = ([], [name]) if is_service else ([name], [])
        # An outage may have begun long before, and its first seconds are shown too.
        (group,) = history(snapshot, config, present, max(at - 400 * 86_400, 0), present + 1, *chosen)
    lanes = group.subjects.service_lanes if is_service else group.subjects.connection_lanes
    return _Explainer(group, lanes[name]).around(at, around)


class _Explainer:
    def __init__(self, group: GroupHistory, lane: int) -> None:
        self._group, self._lane = group, lane
        self._timeline, self._subjects = group.timeline, group.subjects
        names = group.subjects.catalog.stream_names
        own = group.subjects.streams[group.subjects.owner == lane].tolist()
        self._streams = {
            names[stream]: stream for stream in sorted(own, key=lambda n: (group.subjects.kind[n], names[n]))
        }

    def around(self, at: int, around: int) -> Explanation:
        lane, outages = self._lane, self._timeline.outages
        low, high = max(at - around, 0), at + around + 1
        near = np.arange(*(int(edge[0]) for edge in outages.overlapping(keys_of([lane], low), keys_of([lane], high))))
        near = np.sort(near[np.argsort(np.abs(second_of(outages.starts[near]) - at))[:_MOST_OUTAGES]])
        strips = [self._strip("the moment", at, around)]
        if (place := int(outages.place_of(keys_of(lane, at)))) >= 0:
            start, end = int(second_of(outages.starts[place])), int(second_of(outages.ends[place]))
            strips[:0] = [self._strip("the outage's start", start, around)] * (start <= low)
            strips += [self._strip("the outage's end", end, around)] * (end >= high - 1 and not outages.ongoing[place])
        state = self._state(lane, at)
        return {
            "service" if lane in self._subjects.members else "connection": self._subjects.names[lane],
            "at": utc_text(at),
            "state": state,
            "excluded": self._holds(self._group.counted_time.excluded, lane, at),
            "why": list(self._why(at, state)),
            "outages": list(map(self._outage, near.tolist(), causes_of(self._timeline, near))),
            "exclusions": list(map(exclusion_json, self._group.exclusions.reasons(lane, low, high))),
            "strips": strips,
            "legend": LEGEND,
        }

    @staticmethod
    def _holds(spans: Intervals, lane: int, second: int) -> bool:
        return bool(spans.contains(keys_of(lane, second)))

    def _state(self, lane: int, second: int) -> str:
        if self._holds(self._timeline.unavailable, lane, second):
            return "unavailable"
        return "available" if self._holds(self._timeline.available, lane, second) else "unknown"

    def _strip(self, title: str, centre: int, around: int) -> dict[str, Any]:
        timeline, streams = self._timeline, self._timeline.streams
        seconds = np.arange(max(centre - around, 0), min(centre + around, timeline.present) + 1)

        def draw(lane: int, otherwise: str, **layers: Intervals) -> str:
            found: list[Flags] = [spans.contains(keys_of(lane, seconds)) for spans in layers.values()]
            marks = {"bad": "#", "errored": "e", "good": ".", "down": "U", "up": "A", "excluded": "x"}
            return "".join(np.select(found, [marks[name] for name in layers], otherwise))

        def states(lane: int) -> str:
            return draw(lane, "?", down=timeline.unavailable, up=timeline.available)

        rows = [
            (name, draw(stream, "?", bad=streams.bad, errored=timeline.evidence.errored, good=streams.spoken))
            for name, stream in self._streams.items()
        ]
        rows += [
            (self._subjects.names[member], states(member)) for member in self._subjects.members.get(self._lane, ())
        ]
        rows.append(("state", states(self._lane)))
        if (excluded := draw(self._lane, " ", excluded=self._group.counted_time.excluded)).strip():
            rows.append(("excluded", excluded))
        return {
            "title": title,
            "from": utc_text(int(seconds[0])),
            "marked": centre - int(seconds[0]),
            "rows": [{"name": name, "seconds": marks} for name, marks in rows],
        }

    def _why(self, at: int, state: str) -> Iterator[str]:
        if self._lane in self._subjects.members:
            yield self._members(at)
            return
        streams, subjects = self._timeline.streams, self._subjects
        if not self._streams:
            yield "No record has arrived for this connection."
        for name, stream in self._streams.items():
            bad, good, _ = _WORDS[Kind(subjects.kind[stream])]
            is_bad, down = self._holds(streams.bad, stream, at), self._holds(streams.down, stream, at)
            if not self._holds(streams.spoken, stream, at):
                yield f"{name} said nothing" + (", and is required." if subjects.required[stream] else ".")
            elif is_bad and not down:
                yield f"{name}: {bad}, but not one of {subjects.enter[stream]} in a row, so it stayed available."
            elif down and not is_bad:
                yield f"{name}: {good}, but not one of {subjects.exit[stream]} in a row, so it stayed unavailable."
            elif (
                state == "unknown"
                and subjects.kind[stream] == Kind.ALARM
                and at >= self._timeline.alarms_count_until[self._lane]
            ):
                yield f"{name}: {good}, which does not show that the connection was available."
            else:
                yield f"{name}: {bad if is_bad else good}{self._inferred(stream, at)}."
        for name in subjects.config.settings_of(subjects.names[self._lane]).requires:
            if name not in self._streams:
                yield f"{name} is required, and has never reported."

    def _inferred(self, stream: int, at: int) -> str:
        if self._subjects.held[stream] or self._holds(self._timeline.evidence.seen, stream, at):
            return ""
        if self._subjects.silent[stream]:
            return ", by the `silence` setting: no record covers this second"
        return ", copied from the second before a short hole between probes"

    def _members(self, second: int) -> str:
        members = self._subjects.members[self._lane]
        states = ", ".join(f"{self._subjects.names[member]} was {self._state(member, second)}" for member in members)
        return f"It needs {self._subjects.needed[self._lane]} of its {len(members)} members: {states}."

    def _outage(self, place: int, causes: list[str]) -> dict[str, Any]:
        outages, lane = self._timeline.outages, self._lane
        edges: tuple[Ints, Ints] = (outages.starts[[place]], outages.ends[[place]])
        start, end = (int(second_of(edge)[0]) for edge in edges)
        ongoing = bool(outages.ongoing[place])
        service = lane in self._subjects.members
        return {
            "start": utc_text(start),
            "end": None if ongoing else utc_text(end),
            "unavailable_seconds": int(self._timeline.unavailable.measure(*edges)[0]),
            "counted_seconds": int(self._group.counted_time.unavailable.measure(*edges)[0]),
            "causes": causes,
            "began": [self._members(start)] if service else list(self._began(start)),
            "ended": [] if ongoing else [self._members(end)] if service else list(self._ended(end)),
        }

    def _rule(self, stream: int, entering: bool) -> str:
        bad, good, source = _WORDS[Kind(self._subjects.kind[stream])]
        run = (self._subjects.enter if entering else self._subjects.exit)[stream]
        words = bad if entering else good
        return f"{words} ({source})" if run == 1 else f"{words}, the first of {run} such seconds in a row ({source})"

    def _began(self, start: int) -> Iterator[str]:
        streams = self._timeline.streams
        for name, stream in self._streams.items():
            if self._holds(streams.unavailable, stream, start):
                if self._holds(streams.down, stream, start - 1):
                    yield f"{name} spoke again after a gap, and had not recovered before it"
                else:
                    yield f"{name}: {self._rule(stream, entering=True)}"

    def _ended(self, end: int) -> Iterator[str]:
        streams, available = self._timeline.streams, self._timeline.available
        for name, stream in self._streams.items():
            if self._holds(streams.unavailable, stream, end - 1):
                silent = self._holds(streams.down, stream, end)
                yield f"{name} fell silent" if silent else f"{name}: {self._rule(stream, entering=False)}"
        following = available.pieces(keys_of([self._lane], end), keys_of([self._lane], FOREVER))[0]
        if (recovered := int(second_of(following)[0])) > end:
            yield f"the state was unknown until {utc_text(recovered)}, when it was available"
