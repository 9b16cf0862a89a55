"""Do two connections fail together more often than independent ones would?

Outages less than an hour apart are one *incident*, so a circuit that flaps through its partner's outage meets it once.
If the two are independent, incidents meet by chance as a Poisson process. With N incidents each, lasting L seconds in
all, out of T seconds, they are expected to overlap (N1 L2 + N2 L1) / T times, and to begin within w seconds of each
other N1 N2 (2 w + 1) / T times. The first count shows a shared weakness; the second can show a duct from one cut.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.spans.sets import Ints, Spans, lane_of, second_of
from monitor.structure.confidence import poisson_at_least

# At most this share of independent pairs is pointed out. It is the same for a report of one service or thousands.
SIGNIFICANCE = 1e-4
_INCIDENT_GAP = 3_600
_SAME_MOMENT = 30


@dataclass(frozen=True)
class Coincidence:
    # Its place among the pairs that were asked about.
    pair: int
    together: int
    expected_together: float
    began_together: int
    seconds: int
    expected_seconds: float
    chance: float
    latest: int


def coincidences(down: Spans, watched: Spans, ones: Ints, others: Ints) -> Iterator[Coincidence]:
    """Tests each pair of lanes `ones[n]` and `others[n]`, over the seconds in which both were watched."""
    pairs = np.arange(len(ones))

    def on_pairs(spans: Spans, lanes: Ints) -> Spans:
        return Spans.covering(*spans.copied(lanes, pairs))

    def seconds(spans: Spans) -> list[int]:
        return np.bincount(spans.lanes, spans.lengths, len(pairs)).astype(np.int64).tolist()

    def count(keys: Ints) -> list[int]:
        return np.bincount(lane_of(keys), minlength=len(pairs)).tolist()

    both_watched = on_pairs(watched, ones) & on_pairs(watched, others)
    one, other = on_pairs(down, ones) & both_watched, on_pairs(down, others) & both_watched
    both_down = one & other
    first, second = _incidents(one), _incidents(other)
    meetings = first & second
    meetings = meetings.where(both_down.measure(meetings.starts, meetings.ends) > 0)
    onsets = [each.starts[each.place_of(meetings.starts)] for each in (first, second)]
    # Two outages that are under way when the watch begins only seem to begin together.
    at_once = (np.abs(onsets[0] - onsets[1]) <= _SAME_MOMENT) & both_watched.contains(np.minimum(*onsets) - 1)

    total, joint, down_1, down_2 = map(seconds, (both_watched, both_down, one, other))
    length_1, length_2 = seconds(first), seconds(second)
    n_1, n_2, met, began = map(count, (first.starts, second.starts, meetings.starts, meetings.starts[at_once]))
    latest = dict(zip(meetings.lanes.tolist(), second_of(meetings.starts).tolist(), strict=True))
    for pair in latest:
        overlaps = (n_1[pair] * length_2[pair] + n_2[pair] * length_1[pair]) / total[pair]
        same_starts = n_1[pair] * n_2[pair] * (2 * _SAME_MOMENT + 1) / total[pair]
        # Two tests give chance two tries.
        chance = 2 * min(poisson_at_least(met[pair], overlaps), poisson_at_least(began[pair], same_starts))
        if chance < SIGNIFICANCE:
            by_chance = down_1[pair] * down_2[pair] / total[pair]
            yield Coincidence(pair, met[pair], overlaps, began[pair], joint[pair], by_chance, chance, latest[pair])


def _incidents(outages: Spans) -> Spans:
    padded = Spans.covering(outages.starts, outages.ends + _INCIDENT_GAP)
    return Spans(padded.starts, padded.ends - _INCIDENT_GAP)
