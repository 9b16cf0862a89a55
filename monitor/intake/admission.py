"""Admits each record, judges it good or bad under the settings in force, and gathers the evidence."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from monitor.config.model import Config
from monitor.config.values import check_name
from monitor.criteria.evidence import Evidence, latest
from monitor.criteria.g826 import ses_threshold
from monitor.criteria.status_changes import StatusChanges
from monitor.criteria.streams import ALARM_PREFIX, Catalog
from monitor.criteria.x147 import FrameCounts, Thresholds, frames_are_bad
from monitor.intake.known import KnownConnections
from monitor.intake.origins import Origins
from monitor.parsing.cells import NO_DEFECT
from monitor.records.times import Times
from monitor.records.types import MAX_BLOCKS, Alarm, Errors, Frames, Loopback, Record, Status
from monitor.spans.levels import Levels
from monitor.spans.sets import TIME_BITS, Ints, Spans, ints

MAX_AHEAD = 300
# A longer record is history, and sets no expectation of when the next will come.
LONGEST_HEARTBEAT = 900
_MOST_TIMES = 200_000


class _Terms(NamedTuple):
    name: str
    threshold: int | None
    block_rate: int | None
    interval: int
    cir: int | None
    frame_limits: Thresholds


class Admission:
    def __init__(self, config: Config, known: KnownConnections, clock: Callable[[], float] = time.time) -> None:
        self.catalog = Catalog()
        self._clock = clock
        self._known = known
        self._clear()
        self.reconfigure(config)

    def reconfigure(self, config: Config) -> None:
        self._config = config
        self.times = Times(config.timezone)
        self._terms: dict[str, _Terms] = {}
        self._seconds: dict[Any, int] = {}
        self._origins = [Origins(partial(self._origin, stream=stream)) for stream in ("near", "far", "loopback")]
        # What the quick path in `admit` looks up. A miss takes the full path, which fills them.
        self._rated: set[str] = set()
        self._probed_each_second: set[str] = set()

    def _clear(self) -> None:
        self._single_seconds = [ints([])]
        # Flat rows: (start, end), (start, end, value) or (key, stamp).
        self._seen: list[int] = []
        self._bad: list[int] = []
        self._errored: list[int] = []
        self._scale: list[int] = []
        self._changes: list[int] = []
        self._due: list[int] = []

    def take(self) -> Evidence:
        evidence = Evidence(
            Spans.of_seconds(np.concatenate(self._single_seconds)) | Spans.covering(*_columns(self._seen, 2)),
            Spans.covering(*_columns(self._bad, 2)),
            Levels.highest(*_columns(self._errored, 3)),
            Levels.highest(*_columns(self._scale, 3)),
            StatusChanges.ordered(*_columns(self._changes, 2)),
            latest(_columns(self._due, 1)[0]),
        )
        self._clear()
        return evidence

    def admit(self, records: Iterable[Any], types: dict[str, Any]) -> None:
        """Raises ValueError if any record is refused, with some others admitted. Admitting one twice does no harm."""
        # Nearly every record is one good second. This loop is the monitor's inner loop: measure any change.
        errors: Any = types["errors"]
        loopback: Any = types["loopback"]
        rated, probed_each_second = self._rated, self._probed_each_second
        near: list[str] = []
        far: list[str] = []
        probed: list[str] = []
        moments: list[Any] = []
        firsts: list[int] = []
        moment = None
        for record in records:
            # A second with trouble is listed as seen too, so that the lists stay the same from message to message.
            if type(record) is errors and record.seconds == 1:
                if (
                    record.errored_blocks != 0
                    or record.defect
                    or record.ses
                    or (record.blocks is not None and record.connection not in rated)
                ):
                    self.admit_one(record)
                names = near if record.direction == "near" else far
            elif type(record) is loopback and record.seconds is None and record.connection in probed_each_second:
                if not record.replied:
                    self.admit_one(record)
                names = probed
            else:
                self.admit_one(record)
                continue
            if record.time != moment:
                moment = record.time
                moments.append(moment)
                firsts += (len(near), len(far), len(probed))
            names.append(record.connection)
        if moments:
            self._see(moments, firsts, (near, far, probed))

    def _see(self, moments: list[Any], firsts: list[int], listed: tuple[list[str], ...]) -> None:
        """`firsts` has a row for each moment: where its names begin in each list."""
        seconds = ints([self._second(moment, 1) for moment in moments])
        for number, (names, origins) in enumerate(zip(listed, self._origins, strict=True)):
            if names:
                bounds = ints([*firsts[number :: len(listed)], len(names)])
                self._single_seconds.append(origins.of(names) + seconds.repeat(bounds[1:] - bounds[:-1]))

    def admit_one(self, record: Record) -> None:
        terms = self._terms.get(record.connection) or self._terms_of(record.connection)
        if isinstance(record, Errors):
            self._errors(record, terms)
        elif isinstance(record, Loopback):
            self._loopback(record, terms)
        elif isinstance(record, Status):
            self._report(record, terms, "status", record.state != "active")
        elif isinstance(record, Alarm):
            self._alarm(record, terms)
        elif isinstance(record, Frames):
            self._frames(record, terms)

    def _terms_of(self, connection: str) -> _Terms:
        name = _checked("connection", connection)
        own = self._config.settings_of(name)
        return _Terms(name, own.threshold, own.block_rate, own.loopback.interval, own.cir, own.frames.thresholds())

    def _origin(self, connection: str, stream: str, terms: _Terms | None = None) -> int:
        """The key of second 0 on the stream's lane. Only an accepted record may make a connection known."""
        terms = terms or self._terms_of(connection)
        if connection not in self._terms:
            self._known.add(terms.name, self._config)
            self._terms[connection] = terms
            if terms.block_rate:
                self._rated.add(connection)
        return self.catalog.lane(terms.name, stream) << TIME_BITS

    def _second(self, moment: str | int | float, length: int) -> int:
        second = self._seconds.get(moment)
        if second is None or length > 1:
            if second is None:
                second = self.times.millisecond(moment) // 1_000
            self._check_reach(second + length, moment)
            if len(self._seconds) >= _MOST_TIMES:
                self._seconds.clear()
            self._seconds[moment] = second
        return second

    def _check_reach(self, end: int, moment: str | int | float) -> None:
        if end - 1 > self._clock() + MAX_AHEAD:
            raise ValueError(f"time: the record at {repr(moment)[:60]} reaches more than 5 minutes into the future")

    def _cover(self, start: int, length: int, bad: bool) -> None:
        self._seen += (start, start + length)
        if bad:
            self._bad += (start, start + length)

    def _errors(self, record: Errors, terms: _Terms) -> None:
        count, defect, length = record.errored_blocks, record.defect, record.seconds
        if count is None and defect is None and record.ses is None:
            raise ValueError("an `errors` record needs errored_blocks, defect or ses")
        severe = bool(record.ses or (defect.strip().lower() not in NO_DEFECT if isinstance(defect, str) else defect))
        if count and not severe:
            threshold = terms.threshold or ses_threshold(record.blocks or terms.block_rate or 0)
            if not threshold:
                raise ValueError(
                    "errored_blocks: there is no SES threshold to judge them by: "
                    "set the connection's `path` or `ses_threshold`, or send `blocks`"
                )
            severe = count >= threshold
        second = self._second(record.time, length)
        start = self._origin(record.connection, record.direction, terms) + second
        self._cover(start, length, severe)
        if count and not severe:
            self._errored += (start, start + length, min(count, MAX_BLOCKS))
        if record.blocks and not terms.block_rate:
            self._scale += (start, start + length, record.blocks)
        if 1 < length <= LONGEST_HEARTBEAT:
            self._due.append(start + 2 * length)

    def _loopback(self, record: Loopback, terms: _Terms) -> None:
        length = record.seconds or terms.interval
        # A probe's own interval lies ahead of it by nature, however long that is.
        second = self._second(record.time, record.seconds or 1)
        start = self._origin(record.connection, "loopback", terms) + second
        self._cover(start, length, not (record.replied or record.traffic))
        if terms.interval == 1:
            self._probed_each_second.add(record.connection)
        else:
            self._scale += (start, start + length, terms.interval)
        if record.seconds and terms.interval < length <= LONGEST_HEARTBEAT:
            self._due.append(start + 2 * length)

    def _alarm(self, record: Alarm, terms: _Terms) -> None:
        name = _checked("name", record.name)
        self._report(record, terms, ALARM_PREFIX + name, record.state == "raised")

    def _report(self, record: Record, terms: _Terms, stream: str, bad: bool) -> None:
        millisecond = self.times.millisecond(record.time)
        self._check_reach(millisecond // 1_000 + 1, record.time)
        if stream.startswith(ALARM_PREFIX):
            self._known.add_alarm(terms.name, stream, self._config)
        key = self._origin(record.connection, stream, terms) + millisecond // 1_000
        self._changes += (key, StatusChanges.stamp(millisecond, bad))

    def _frames(self, record: Frames, terms: _Terms) -> None:
        given = [getattr(record, name) for name in FrameCounts._fields[1:]]
        if given.count(None) == len(given):
            raise ValueError(f"a `frames` record needs one of {', '.join(FrameCounts._fields[1:])}")
        counts = FrameCounts(record.seconds, *(count or 0 for count in given))
        if counts.lost > counts.sent:
            raise ValueError(f"lost: {counts.lost} frames is more than the {counts.sent} sent")
        if counts.excess_lost > counts.excess_sent:
            raise ValueError(f"excess_lost: {counts.excess_lost} frames is more than the {counts.excess_sent} sent")
        second = self._second(record.time, record.seconds)
        start = self._origin(record.connection, "frames", terms) + second
        bad = frames_are_bad(counts, terms.cir, terms.frame_limits)
        if bad is not None:
            self._cover(start, record.seconds, bad)
            self._due.append(start + record.seconds + min(record.seconds, LONGEST_HEARTBEAT))


def _checked(field: str, name: str) -> str:
    try:
        return check_name(name)
    except ValueError as error:
        raise ValueError(f"{field}: {error}") from None


def _columns(flat: list[int], width: int) -> list[Ints]:
    return list(np.fromiter(flat, np.int64, len(flat)).reshape(-1, width).T.copy())
