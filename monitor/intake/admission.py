"""Admits each record, judges it good or bad under the settings in force, and gathers the evidence."""

import time
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from monitor.config.model import Config
from monitor.config.values import check_name
from monitor.criteria.evidence import Evidence, latest
from monitor.criteria.g826 import is_ses, ses_threshold
from monitor.criteria.registers import NOT_MEASURED, Registers
from monitor.criteria.status_changes import StatusChanges
from monitor.criteria.streams import ALARM_PREFIX, CAUSE_PREFIX, Catalog
from monitor.criteria.x147 import FrameCounts, Thresholds, frames_are_bad
from monitor.doubts import Doubt
from monitor.intake.known import KnownConnections
from monitor.intake.origins import Origins
from monitor.intake.pace import ProbeLanes
from monitor.parsing.cells import is_empty, tidy
from monitor.parsing.printing import harmless
from monitor.records.defects import Defects
from monitor.records.times import Times
from monitor.records.types import (
    MAX_BLOCKS,
    MAX_SECONDS,
    REGISTER_SECONDS,
    Alarm,
    Errors,
    Frames,
    Loopback,
    Outage,
    Record,
    Register,
    Status,
    lacks_all,
)
from monitor.spans.levels import Levels
from monitor.spans.sets import TIME_BITS, Ints, Spans, ints

MAX_AHEAD = 300
# A longer record is history, and sets no expectation of when the next will come.
LONGEST_HEARTBEAT = 900
MAX_CAUSE_LENGTH = 200
_MOST_TIMES = 200_000
# Equipment reports 901 seconds in 15 minutes. Much more than that is another interval.
_REGISTER_SLACK = 10

STRANGE_DEFECT = Doubt(
    "strange_defect",
    "it is no known name of a defect, and is counted as one; if it means health, list it under `defects.clean`",
)
LONG_REGISTER = Doubt(
    "register_too_full", "no more than the interval is counted; if the register is a longer one, give its `seconds`"
)
OUTAGES_ALONE = Doubt(
    "outages_without_since",
    "the time between listed outages is available only from the connection's `since`, so set that",
)
PADDED_ID = Doubt("padded_id", "the invisible characters are left out; correct the sender")


class _Terms(NamedTuple):
    name: str
    threshold: int | None
    block_rate: int | None
    interval: int
    cir: int | None
    frame_limits: Thresholds
    has_since: bool


class Admission:
    def __init__(self, config: Config, known: KnownConnections, clock: Callable[[], float] = time.time) -> None:
        self.catalog = Catalog()
        self._clock = clock
        self._known = known
        self._probe_lanes = ProbeLanes(known.pace)
        self._strange: Counter[str] = Counter()
        self._clear()
        self.reconfigure(config)

    def reconfigure(self, config: Config) -> None:
        self._config = config
        self.times = Times(config.timezone, config.earliest)
        self.defect_in = lru_cache(maxsize=1_024, typed=True)(Defects(config.defects.clean).meaning)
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
        self._registers: list[int] = []

    def take(self) -> Evidence:
        evidence = Evidence(
            seen=Spans.of_seconds(np.concatenate(self._single_seconds)) | Spans.covering(*_columns(self._seen, 2)),
            bad=Spans.covering(*_columns(self._bad, 2)),
            errored=Levels.highest(*_columns(self._errored, 3)),
            scale=Levels.highest(*_columns(self._scale, 3)),
            changes=StatusChanges.ordered(*_columns(self._changes, 2)),
            due=latest(_columns(self._due, 1)[0]),
            registers=Registers.merged(*_columns(self._registers, 7)),
        )
        self._probe_lanes.watch(evidence.seen, self.catalog, self._config)
        self._clear()
        return evidence

    def admit(self, records: Iterable[Any], types: dict[str, Any]) -> None:
        """Raises ValueError if any record is refused, with some others admitted. Admitting one twice does no harm."""
        try:
            self._admit_all(records, types)
        except ValueError:
            # They will come again one by one, and be counted then.
            self._strange.clear()
            raise
        self._note_strange()

    def admit_one(self, record: Record) -> None:
        self._judge(record)
        if self._strange:
            self._note_strange()

    def _note_strange(self) -> None:
        for word, times in self._strange.items():
            STRANGE_DEFECT.note(f"the defect {word!r}", times)
        self._strange.clear()

    def _admit_all(self, records: Iterable[Any], types: dict[str, Any]) -> None:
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
                    self._judge(record)
                names = near if record.direction == "near" else far
            elif type(record) is loopback and record.seconds is None and record.connection in probed_each_second:
                if not record.replied:
                    self._judge(record)
                names = probed
            else:
                self._judge(record)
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

    def _judge(self, record: Record) -> None:
        terms = self._terms.get(record.connection) or self._terms_of(record.connection)
        if isinstance(record, Errors):
            self._errors(record, terms)
        elif isinstance(record, Loopback):
            self._loopback(record, terms)
        elif isinstance(record, Status):
            self._status(record, terms)
        elif isinstance(record, Alarm):
            self._alarm(record, terms)
        elif isinstance(record, Frames):
            self._frames(record, terms)
        elif isinstance(record, Register):
            self._register(record, terms)
        elif isinstance(record, Outage):
            self._outage(record, terms)

    def name_of(self, connection: str) -> str:
        if connection in self._config.by_any_id:
            return connection
        name = _checked("connection", connection)
        if name not in self._config.by_any_id and (bare := tidy(name)) != name and bare in self._config.by_any_id:
            PADDED_ID.note(f"{name!a} is read as the listed {bare!r}")
            return bare
        return name

    def _terms_of(self, connection: str) -> _Terms:
        name = self.name_of(connection)
        own = self._config.settings_of(name)
        return _Terms(
            name,
            own.threshold,
            own.block_rate,
            own.loopback.interval,
            own.cir,
            own.frames.thresholds(),
            own.since is not None,
        )

    def _origin(self, connection: str, stream: str, terms: _Terms | None = None) -> int:
        """The key of second 0 on the stream's lane. Only an accepted record may make a connection known."""
        terms = terms or self._terms_of(connection)
        if connection not in self._terms:
            self._known.add(terms.name, self._config)
            self._known.doubt_lookalike(terms.name, self._config)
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

    def _check_reach(self, end: int, moment: str | int | float | None) -> None:
        if end - 1 > self._clock() + MAX_AHEAD:
            raise ValueError(f"time: the record at {repr(moment)[:60]} reaches more than 5 minutes into the future")

    def _cover(self, start: int, length: int, bad: bool) -> None:
        self._seen += (start, start + length)
        if bad:
            self._bad += (start, start + length)

    def _explain(self, cause: str | None, terms: _Terms, second: int, length: int) -> None:
        """Keeps a text for the outage log."""
        text = harmless(" ".join(cause[: 5 * MAX_CAUSE_LENGTH].split()))[:MAX_CAUSE_LENGTH] if cause else ""
        if not is_empty(text) and self._known.keeps_cause(terms.name, text):
            start = (self.catalog.lane(terms.name, CAUSE_PREFIX + text) << TIME_BITS) + second
            self._cover(start, length, bad=False)

    def _errors(self, record: Errors, terms: _Terms) -> None:
        count, length = record.errored_blocks, record.seconds
        defect = None if record.defect is None else self.defect_in(record.defect)
        if count is None and defect is None and record.ses is None:
            raise ValueError(lacks_all("errors"))
        severe = bool(record.ses or (defect and defect.present))
        if count and not severe:
            threshold = terms.threshold or ses_threshold(record.blocks or terms.block_rate or 0)
            if not threshold:
                raise ValueError(
                    "errored_blocks: there is no SES threshold to judge them by: "
                    "set the connection's `path` or `ses_threshold`, or send `blocks`"
                )
            severe = is_ses(count, threshold, False)
        second = self._second(record.time, length)
        start = self._origin(record.connection, record.direction, terms) + second
        self._cover(start, length, severe)
        if severe and record.cause:
            self._explain(record.cause, terms, second, length)
        if defect and defect.name:
            self._explain(defect.name, terms, second, length)
            if defect.strange:
                self._strange[defect.name] += 1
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
        lost = not (record.replied or record.traffic)
        self._cover(start, length, lost)
        if lost and record.cause:
            self._explain(record.cause, terms, second, length)
        if terms.interval == 1:
            self._probed_each_second.add(record.connection)
        else:
            self._scale += (start, start + length, terms.interval)
        if record.seconds and terms.interval < length <= LONGEST_HEARTBEAT:
            self._due.append(start + 2 * length)

    def _status(self, record: Status, terms: _Terms) -> None:
        down, length = record.state != "active", record.polled_seconds
        if length is None:
            self._report(record, terms, "status", down)
            return
        second = self._second(record.time, length)
        start = self._origin(record.connection, "status", terms) + second
        self._cover(start, length, down)
        self._due.append(start + length + (record.poll_interval or length))
        if down:
            self._explain(record.cause, terms, second, length)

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
        if record.cause:
            self._explain(record.cause, terms, millisecond // 1_000, 1)

    def _frames(self, record: Frames, terms: _Terms) -> None:
        given = [getattr(record, name) for name in FrameCounts._fields[1:]]
        if given.count(None) == len(given):
            raise ValueError(lacks_all("frames"))
        counts = FrameCounts(record.seconds, *(count or 0 for count in given))
        if counts.lost > counts.sent:
            raise ValueError(f"lost: {counts.lost} frames is more than the {counts.sent} sent")
        if counts.excess_lost > counts.excess_sent:
            raise ValueError(f"excess_lost: {counts.excess_lost} frames is more than the {counts.excess_sent} sent")
        second = self._second(record.time, record.seconds)
        stream = "frames" if record.direction == "near" else "frames:far"
        start = self._origin(record.connection, stream, terms) + second
        bad = frames_are_bad(counts, terms.cir, terms.frame_limits)
        if bad is not None:
            self._cover(start, record.seconds, bad)
            self._due.append(start + record.seconds + min(record.seconds, LONGEST_HEARTBEAT))
        if bad and record.cause:
            self._explain(record.cause, terms, second, record.seconds)

    def _register(self, record: Register, terms: _Terms) -> None:
        second, length = self._interval_of(record)
        # The register that is still filling ends in the future.
        self._check_reach(second + 1, record.end if record.time is None else record.time)
        start = self._origin(record.connection, record.direction, terms) + second
        counts = (record.uas, record.es, record.ses, record.bbe)
        uas, es, ses, bbe = (NOT_MEASURED if count is None else min(count, MAX_BLOCKS * length) for count in counts)
        if max(uas, es, ses) > length + _REGISTER_SLACK:
            LONG_REGISTER.note(f"a register of {length} s on {terms.name} counts {max(uas, es, ses)} s")
        self._registers += (start, length, uas, min(es, length), min(ses, length), bbe, bool(record.suspect))
        self._due.append(start + 2 * length + min(length, LONGEST_HEARTBEAT))
        if uas > 0:
            self._explain(record.cause, terms, second, length)

    def _interval_of(self, record: Register) -> tuple[int, int]:
        """Its first second and its length."""
        length = record.seconds or REGISTER_SECONDS
        start = None if record.time is None else self.times.millisecond(record.time) // 1_000
        if record.end is None:
            if start is None:
                raise ValueError(lacks_all("register"))
            return start, length
        end = self.times.millisecond(record.end, "end") // 1_000
        # 09:14:59 is how some equipment writes the end of the interval before 09:15.
        if (end + 1) % REGISTER_SECONDS == length % REGISTER_SECONDS == (start or 0) % REGISTER_SECONDS == 0:
            end += 1
        if start is None:
            return max(end - length, 0), length
        if record.seconds and abs(end - start - length) > _REGISTER_SLACK:
            raise ValueError(f"end: it is {end - start} s after `time`, but `seconds` is {length}")
        if not 0 < end - start <= MAX_SECONDS:
            raise ValueError(f"end: it must be after `time`, by at most {MAX_SECONDS:,} s")
        return start, record.seconds or end - start

    def _outage(self, record: Outage, terms: _Terms) -> None:
        second = self.times.millisecond(record.time) // 1_000
        if record.end is not None:
            length = -(-self.times.millisecond(record.end, "end") // 1_000) - second
        elif record.seconds:
            length = record.seconds
        else:
            raise ValueError(f"{lacks_all('outage')}; send one that has not ended as a `status` or an `alarm`")
        if length <= 0:
            raise ValueError(f"end: {record.end!r} is not after the start")
        self._check_reach(second + length, record.time)
        self._cover(self._origin(record.connection, "outage", terms) + second, length, bad=True)
        self._explain(record.cause, terms, second, length)
        if not terms.has_since:
            OUTAGES_ALONE.note(f"{terms.name} has listed outages and no `since`")


def _checked(field: str, name: str) -> str:
    try:
        if name and is_empty(name.strip()):
            raise ValueError("this is required")
        return check_name(name)
    except ValueError as error:
        raise ValueError(f"{field}: {error}") from None


def _columns(flat: list[int], width: int) -> list[Ints]:
    return list(np.fromiter(flat, np.int64, len(flat)).reshape(-1, width).T.copy())
