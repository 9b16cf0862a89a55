"""Deaf time: when a source would not have heard a report, so that the lack of one shows nothing."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from monitor.criteria.streams import Catalog
from monitor.spans.sets import FOREVER, Ints, Spans, ints, keys_of, lane_of, pick, second_of


class DeafSpan(NamedTuple):
    start: int
    # FOREVER while it lasts.
    end: int
    # A source that was `removed` from the configuration leaves in doubt only the reports from before that.
    cause: Literal["stopped", "dropped", "lost", "removed"]


class Deaf(NamedTuple):
    source: str
    # By connection: since when the source has brought it status or alarm reports.
    fed: Mapping[str, int]
    # In any order. They may overlap.
    spans: tuple[DeafSpan, ...]


class Deafness:
    """On the lanes of a catalog. Each source's spans are kept once, however many connections it has fed."""

    def __init__(self, catalog: Catalog, sources: Sequence[Deaf]) -> None:
        self._catalog, self._sources = catalog, sources

    def within(self, reports: Ints, starts: Ints, ends: Ints) -> tuple[Ints, Ints, Ints]:
        """The deaf parts of a range for each report: their starts, their ends, and their report. All are keys."""
        found = [(ints(), ints(), ints())]
        for source in self._sources if len(reports) else ():
            fed = ints([source.fed.get(name, FOREVER) for name in self._catalog.connections])
            low = np.maximum(second_of(starts), fed[self._catalog.owners[lane_of(reports)]])
            for removed in (False, True):
                spans = _seconds(each for each in source.spans if (each.cause == "removed") == removed)
                first, last, report, span = spans.pieces(low, second_of(ends))
                counts = spans.starts[span] > second_of(reports[report]) if removed else slice(None)
                lanes = lane_of(reports[report])
                found.append((keys_of(lanes, first)[counts], keys_of(lanes, last)[counts], report[counts]))
        first, last, report = map(np.concatenate, zip(*found, strict=True))
        return first, last, report


def first_difference(before: Sequence[Deaf], after: Sequence[Deaf], connections: Sequence[str]) -> Ints:
    """By connection: a second before which its deaf time is the same in both. FOREVER if it is all the same."""
    first = np.full(len(connections), FOREVER)
    sources = [{each.source: each for each in side} for side in (before, after)]
    for name in sources[0].keys() | sources[1].keys():
        old, new = (side.get(name, Deaf(name, {}, ())) for side in sources)
        old_fed, new_fed = (ints([each.fed.get(own, FOREVER) for own in connections]) for each in (old, new))
        changed = FOREVER
        for cause in {each.cause for each in (*old.spans, *new.spans)}:
            one, other = (_seconds(span for span in each.spans if span.cause == cause) for each in (old, new))
            changed = int(((one - other) | (other - one)).starts.min(initial=changed))
        # One that is newly fed, or fed since earlier, gains only the deaf time after that.
        fed, ever = np.minimum(old_fed, new_fed), _seconds((*old.spans, *new.spans))
        following = np.maximum(pick(ever.starts, ever.ends.searchsorted(fed, side="right"), FOREVER), fed)
        first = np.minimum(first, np.where(old_fed == new_fed, np.maximum(changed, fed), following))
    return first


def _seconds(spans: Iterable[DeafSpan]) -> Spans:
    """On lane 0."""
    return Spans.listed((0, each.start, each.end) for each in spans)
