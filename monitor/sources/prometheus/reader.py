"""One query's samples over a range of time, as records, in pieces of a size that both ends can hold."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from monitor.config.prometheus_source import LABEL, PrometheusQuery
from monitor.doubts import Doubt
from monitor.parsing.zones import utc_text
from monitor.records.types import MAX_SECONDS
from monitor.sources.prometheus.client import Client, Samples, TooMuchError
from monitor.sources.prometheus.series import DOWN, LONGEST_INTERVAL, NEITHER, UP, Run, Series
from monitor.sources.source import Inlet, send
from monitor.spans.sets import FOREVER, Ints, ints

MISSING_LABEL = Doubt(
    "prometheus_label_missing", "the series is left out; name labels that it has in `connection`, or narrow `query`"
)
STRANGE_VALUE = Doubt(
    "prometheus_strange_value", "such a sample says nothing; if it means up or down, list it under `up` or `down`"
)
SHARED_CONNECTION = Doubt(
    "prometheus_series_share_a_connection",
    "the connection is down whenever either is; if they are two circuits, add a label to `connection`",
)
RARE_SAMPLES = Doubt(
    "prometheus_rare_samples", "each sample speaks for only one second; give the source's scrape `interval`"
)
MISSING_HISTORY = Doubt(
    "prometheus_missing_history",
    "that time is unknown; the server's retention may be shorter, or the series may not be so old",
)

MINUTE = 60
_SAMPLES_A_PIECE = 300_000
_RECORDS_A_MESSAGE = 20_000
_SHORTEST_PIECE, _FIRST_PIECE, _LONGEST_PIECE = 5, 120, 7 * 86_400
_FORGOTTEN_AFTER = 2 * 3_600
# Intake takes a record of up to this length as a heartbeat, and expects the next as long after its end.
_LONGEST_HEARTBEAT = 900
MOST_AHEAD = 240
# IF-MIB's unknown and dormant.
_NEITHER_STATUS = (4, 5)


class Piece(NamedTuple):
    end: int
    # How many of its samples were new, by their minute since 1970.
    new_samples: Counter[int]


def margin_of(query: PrometheusQuery) -> int:
    """The samples this far outside a range show the interval, and one of them speaks for its first seconds."""
    return 3 * (query.interval or LONGEST_INTERVAL)


def note_missing_start(query: PrometheusQuery, start: int, first_minute: int) -> None:
    """`first_minute` is that of the earliest sample that a reading from `start` found."""
    if (missing := first_minute * MINUTE - start) > margin_of(query):
        length = f"{missing / 86_400:.0f} days" if missing >= 2 * 86_400 else f"{missing / 3_600:.1f} hours"
        time_range = f"from {utc_text(start)} to {utc_text(first_minute * MINUTE)}"
        MISSING_HISTORY.note(f"{query.server} has no sample of {query.title} for the {length} {time_range}")


class Reader:
    def __init__(self, query: PrometheusQuery, inlet: Inlet, client: Client | None = None) -> None:
        self.client = client or Client(query)
        self._query, self._inlet = query, inlet
        self._series: dict[frozenset[tuple[str, str]], Series] = {}
        self._length = _FIRST_PIECE

    def series_at(self, second: int) -> int:
        """How many series had not yet missed a scrape by then."""
        return sum(series.latest + 2 * series.interval >= second for series in self._series.values())

    def read(self, start: int, end: int, within: tuple[int, int] = (0, FOREVER)) -> Iterator[Piece]:
        """Submits the records of each piece, and then yields it. They speak only of seconds `within`."""
        for _, high, found in self._pieces(start, end):
            yield Piece(high, self._submit(found, within))
            self._series = {key: each for key, each in self._series.items() if each.latest > high - _FORGOTTEN_AFTER}

    def count(self, start: int, end: int) -> Counter[int]:
        """The samples that `read` would take, by minute. It submits nothing."""
        return _by_minute(
            each.milliseconds[(low * 1_000 <= each.milliseconds) & (each.milliseconds < high * 1_000)]
            for low, high, found in self._pieces(start, end)
            for each in found
            if self._connection(each) is not None
        )

    def _pieces(self, start: int, end: int) -> Iterator[tuple[int, int, list[Samples]]]:
        # The least that the server has refused as too much.
        too_long = FOREVER
        while start < end:
            length = min(self._length, end - start)
            try:
                found = self.client.samples(start, start + length)
            except TooMuchError:
                if length <= _SHORTEST_PIECE:
                    raise
                too_long, self._length = length, max(length // 4, _SHORTEST_PIECE)
                continue
            fitting = length * _SAMPLES_A_PIECE // max(sum(len(each.values) for each in found), 1)
            self._length = max(min(fitting, 4 * self._length, too_long // 2, _LONGEST_PIECE), _SHORTEST_PIECE)
            yield start, start + length, found
            start += length

    def _submit(self, found: list[Samples], within: tuple[int, int]) -> Counter[int]:
        records: list[dict[str, Any]] = []
        readers: dict[str, Samples] = {}
        taken: list[Ints] = []
        low, high = within[0], min(within[1], int(time.time()) + MOST_AHEAD)
        for samples in found:
            if (connection := self._connection(samples)) is None:
                continue
            if (other := readers.setdefault(connection, samples)) is not samples and _overlap(samples, other):
                SHARED_CONNECTION.note(f"{connection!r} is read from {_named(other)} and from {_named(samples)}")
            key = frozenset(samples.labels.items())
            series = self._series.get(key) or self._series.setdefault(key, Series(self._query.interval))
            if not (new := series.count_new(samples.milliseconds)):
                continue
            taken.append(samples.milliseconds[-new:])
            for run in series.add(samples.milliseconds[-new:], self._states(samples, new)):
                run = run._replace(start=max(run.start, low), end=min(run.end, high))
                records += self._records(connection, run, series)
            if series.too_rare:
                RARE_SAMPLES.note(f"{_named(samples)} has samples over {LONGEST_INTERVAL} s apart")
        for first in range(0, len(records), _RECORDS_A_MESSAGE):
            send(self._inlet, records[first : first + _RECORDS_A_MESSAGE], f"prometheus {self._query.title}")
        return _by_minute(taken)

    def _connection(self, samples: Samples) -> str | None:
        for label in LABEL.findall(self._query.connection):
            if not samples.labels.get(label):
                MISSING_LABEL.note(f"there is no label {label!r} on {_named(samples)}")
                return None
        return LABEL.sub(lambda label: samples.labels[label[1]], self._query.connection)

    def _states(self, samples: Samples, count: int) -> Ints:
        values = samples.values[-count:]
        states = np.full(count, NEITHER, dtype=np.int64)
        for state, meant in ((UP, self._query.up), (DOWN, self._query.down_values)):
            for value in meant:
                states[values == value] = state
        others = values[states == NEITHER]
        if len(others) and self._query.kind == "status":
            others = others[~np.isin(others, _NEITHER_STATUS)]
        if len(others):
            STRANGE_VALUE.note(f"{others[0]:g} on {_named(samples)}", times=len(others))
        return states

    def _records(self, connection: str, run: Run, series: Series) -> Iterator[dict[str, Any]]:
        start = run.start
        while start < run.end:
            length = min(run.end - start, MAX_SECONDS)
            record = {"type": self._query.kind, "connection": connection, "time": start}
            if run.up is None:
                if self._query.kind == "status":
                    yield record | {"state": "unknown"}
            elif self._query.kind == "status":
                state = "active" if run.up else "inactive"
                yield record | {"state": state, "polled_seconds": length, "poll_interval": series.interval}
            else:
                # A long record near the latest sample would keep the state fresh long after the samples stop.
                if length <= _LONGEST_HEARTBEAT:
                    length = min(length, max((series.latest - start) // 2, series.interval))
                yield record | {"replied": run.up, "seconds": length}
            start += length


def _by_minute(milliseconds: Iterable[Ints]) -> Counter[int]:
    minutes, counts = np.unique(np.concatenate([ints(), *milliseconds]) // (MINUTE * 1_000), return_counts=True)
    return Counter(dict(zip(minutes.tolist(), counts.tolist(), strict=True)))


def _overlap(one: Samples, other: Samples) -> bool:
    return bool(one.milliseconds[0] <= other.milliseconds[-1] and other.milliseconds[0] <= one.milliseconds[-1])


def _named(samples: Samples) -> str:
    labels = dict(samples.labels)
    name = labels.pop("__name__", "")
    return name + "{" + ", ".join(f"{key}={value!r}" for key, value in labels.items()) + "}"
