import json
import random
from itertools import pairwise

import pytest

from monitor.config.prometheus_source import PrometheusQuery
from monitor.sources.prometheus.client import Client, PrometheusError
from monitor.sources.prometheus.series import Series
from monitor.spans.sets import ints
from tests.formats.fuzzing import damaged


def spoken(pieces, interval=None):
    """The seconds that were up, and those that were down. Each piece is a list of (time, state)."""
    series, seconds = Series(interval), {True: set(), False: set(), None: set()}
    for piece in pieces:
        for run in series.add(ints([round(time * 1_000) for time, _ in piece]), ints([state for _, state in piece])):
            seconds[run.up].update(range(run.start, run.end))
    return seconds[True] - seconds[False], seconds[False], seconds[None]


def up(*times):
    return [(time, 1) for time in times]


@pytest.mark.parametrize(
    ("samples", "ranges"),
    [
        pytest.param(up(0, 15, 30, 45), [(0, 60)], id="steady"),
        pytest.param(up(0, 15, 33.5, 45, 60), [(0, 75)], id="a late scrape"),
        pytest.param(up(0, 15, 30, 60, 75), [(0, 45), (60, 90)], id="a missed scrape"),
        pytest.param(up(0, 15, 30, 33, 48, 63), [(0, 78)], id="a restart shifts the scrapes"),
        pytest.param(up(0, 15, 30, 90, 150, 210), [(0, 45), (90, 105), (150, 165), (210, 225)], id="mostly missed"),
        pytest.param(up(0, 15, 290), [(0, 30), (290, 305)], id="an early hole"),
        pytest.param(up(0, 200), [(0, 1), (200, 201)], id="too few to tell"),
        pytest.param(up(0, 600, 1_200), [(0, 1), (600, 601), (1_200, 1_201)], id="too rare"),
    ],
)
def test_a_sample_speaks_for_one_scrape_interval(samples, ranges):
    assert spoken([samples])[0] == {second for start, end in ranges for second in range(start, end)}


def test_a_configured_interval_is_used():
    assert spoken([[(0, 0), (600, 1)]], interval=600) == (set(range(600, 1_200)), set(range(600)), set())


@pytest.mark.parametrize("seed", range(30))
def test_the_seconds_do_not_depend_on_how_the_samples_are_cut(seed):
    rng = random.Random(seed)
    interval, phase = rng.choice([1, 5, 15, 60]), rng.random()
    scrapes = [number for number in range(200) if number < 3 or rng.random() < 0.9]
    samples = [
        (number * interval + phase + rng.random() * 0.02, rng.choice([1, 1, 1, 0, -1, -1])) for number in scrapes
    ]
    edges = sorted({0, len(samples), *rng.sample(range(len(samples)), 80)})
    assert spoken([samples[low:high] for low, high in pairwise(edges)]) == spoken([samples])


def test_damaged_answers_are_read_or_refused(monkeypatch):
    result = [{"metric": {"instance": "a"}, "values": [[100.25, "1"], [115.25, "0"], [130.25, "NaN"]]}]
    sound = json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}}).encode()
    client, rng, read = Client(PrometheusQuery(url="http://127.0.0.1:1", query="up")), random.Random(1), 0
    for answer in (sound, *(damaged(sound, rng) for _ in range(3_000))):
        monkeypatch.setattr(client, "_post", lambda _, answer=answer: (200, answer))
        try:
            for samples in client.samples(90, 200):
                assert 88_000 <= samples.milliseconds.min() <= samples.milliseconds.max() <= 201_000
                read += 1
        except PrometheusError:
            assert answer != sound
    assert 0 < read < 3_000
