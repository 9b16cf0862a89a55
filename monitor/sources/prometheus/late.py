"""Finds the samples that reached the server after their time had been read, as those of a remote write can."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from monitor.config.prometheus_source import PrometheusQuery
from monitor.doubts import Doubt
from monitor.parsing.zones import utc_text
from monitor.sources.prometheus.client import Client
from monitor.sources.prometheus.reader import MINUTE, Reader, margin_of
from monitor.sources.source import Inlet

# A minute is counted again when it is 1, 2, 4 and so on minutes old, up to this. Prometheus's remote write gives up
# after two hours.
LAST_AGE = 256

LATE_SAMPLES = Doubt(
    "prometheus_late_samples",
    "they were read, but their time was unknown until then; if that is usual, raise the source's `late`",
)


class LateSamples:
    """Minutes are numbered from 1970. Only one that has gained samples is read again."""

    def __init__(self, query: PrometheusQuery, inlet: Inlet, client: Client, start: int) -> None:
        """`start` is where the first reading began."""
        self._query, self._inlet, self._client = query, inlet, client
        self._counting = Reader(query, inlet, client)
        self._first = start // MINUTE + 1
        # Of the latest look: the first minute that was still being read.
        self._present: int | None = None
        # The samples that have been read of each minute.
        self.counts = Counter[int]()

    def look(self, now: int) -> int:
        """After a reading up to `now`. Returns how many it found. After an error, it can be called again."""
        present, found = (now - self._query.late) // MINUTE, 0
        if present == self._present:
            return 0
        for low, high in _ranges(self._due(self._present or present, present)):
            counts = self._counting.count(low * MINUTE, high * MINUTE)
            gained = counts - self.counts
            for first, end in _ranges(sorted(gained)):
                self._read(first * MINUTE, end * MINUTE, now)
            if gained:
                late = f"{self._query.title}: samples from {utc_text(min(gained) * MINUTE)} on came later than `late`"
                LATE_SAMPLES.note(late, times=gained.total())
            self.counts.update(gained)
            found += gained.total()
        self._present = present
        self.counts = Counter({minute: each for minute, each in self.counts.items() if present - minute < LAST_AGE})
        return found

    def _due(self, before: int, present: int) -> list[int]:
        pending = {*range(before - LAST_AGE + 1, before), *range(present - LAST_AGE + 1, present)}
        return sorted(
            each for each in pending if each >= self._first and _looks(present - each) > _looks(before - each)
        )

    def _read(self, start: int, end: int, now: int) -> None:
        # With no memory of the series, since that would take these samples for ones that it has had.
        reader, margin = Reader(self._query, self._inlet, self._client), margin_of(self._query)
        for _ in reader.read(start - margin, min(end + margin, now), within=(start - margin // 2, end + margin // 2)):
            pass


def _looks(age: int) -> int:
    return max(age, 0).bit_length()


def _ranges(numbers: list[int]) -> Iterator[tuple[int, int]]:
    """The unbroken runs of these numbers, which are in order."""
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        yield run[0], run[-1] + 1
