"""History and the live feed say the same of every second."""

import itertools
from collections import Counter

import pytest

from monitor.simulator import scenes, trouble
from monitor.simulator.circuits import DAY, HOUR, MINUTE, Circuit, Fault, Impairment, Medium
from monitor.simulator.history import history
from monitor.simulator.live import Feed
from monitor.simulator.network import CORE_SIZE, build_network
from monitor.simulator.records import records

NOW = 1_793_613_617  # 2026-11-02T10:00:17Z
CORE = build_network(CORE_SIZE, seed=1)


def seconds_of(stream):
    """What the records say of each second. A second that is reported twice appears twice."""
    said = Counter()
    states = {}
    for record in stream:
        rest = {key: value for key, value in record.items() if key not in ("time", "seconds")}
        if "state" in record:
            states.setdefault(record["connection"], set()).add((record["time"], record["state"]))
            continue
        length = record.get("seconds", 1)
        if record["type"] == "frames":
            rest |= {"sent": record["sent"] / length, "lost": record["lost"] / length}
        said.update((second, *rest.items()) for second in range(record["time"], record["time"] + length))
    changes = {
        connection: [next(same) for _, same in itertools.groupby(sorted(reports), key=lambda report: report[1])]
        for connection, reports in states.items()
    }
    return said, changes


def fed(network, start, end):
    feed = Feed(network, start)
    return [record for _ in range(start, end) for record in feed.next_second()] + feed.drain()


def test_a_seed_repeats_and_another_differs():
    def month(seed):
        return list(history(build_network(60, seed), NOW - 30 * DAY, NOW))

    assert month(7) == month(7)
    assert month(7) != month(8)


def test_a_larger_network_keeps_the_records_of_a_smaller_one():
    small = build_network(50, seed=3)
    names = {circuit.id for circuit in small.circuits}
    large = history(build_network(120, seed=3), NOW - 30 * DAY, NOW)
    assert [r for r in large if r["connection"] in names] == list(history(small, NOW - 30 * DAY, NOW))


@pytest.mark.parametrize("seam", [-8 * MINUTE, -7 * MINUTE, 30, 36, 42, 11 * MINUTE])
def test_history_joins_the_live_feed_wherever_they_meet(seam):
    network = CORE.staged(NOW)
    start, end = NOW - 8 * MINUTE, NOW + 12 * MINUTE
    joined = [*history(network, start, NOW + seam), *fed(network, NOW + seam, end)]
    said, changes = seconds_of(joined)
    assert (said, changes) == seconds_of(history(network, start, end))
    assert set(said.values()) == {1}


def test_the_live_feed_matches_history_through_congestion():
    network = build_network(2, seed=1)
    pvc = network.circuits[1]
    jam = next(each for each in network.impairments(pvc, NOW, NOW + 300 * DAY) if each.fault is Fault.CONGESTION)
    start, end = jam.start - 95, jam.start + 15 * MINUTE
    live = fed(network, start, end)
    assert any(record.get("lost") for record in live)
    assert seconds_of(live) == seconds_of(history(network, start, end))


def test_an_incident_that_crosses_an_epoch_is_seen_from_both_sides():
    boundary = NOW - NOW % trouble.EPOCH
    network = build_network(4_000, seed=1)
    crossing = [
        (circuit, each)
        for circuit in network.circuits
        for each in network.impairments(circuit, boundary - HOUR, boundary)
        if each.end > boundary
    ]
    assert crossing
    for circuit, each in crossing:
        assert each in network.impairments(circuit, each.end - 1, each.end)


def test_the_live_feed_has_one_record_a_second_for_each_stream():
    feed = Feed(build_network(3, seed=1), NOW)
    feed.next_second()
    assert [(r["connection"], r["type"], r["time"], "seconds" in r) for r in feed.next_second()] == [
        ("fra-lon-1", "errors", NOW + 1, False),
        ("fra-lon-1", "errors", NOW + 1, False),
        ("pvc-101", "loopback", NOW + 1, False),
        ("ham-cux-radio", "errors", NOW + 1, False),
        ("ham-cux-radio", "errors", NOW + 1, False),
    ]


def test_a_quiet_collector_sends_its_backlog_afterwards():
    spell = scenes.quiet_spell(NOW)
    feed = Feed(CORE.staged(NOW), spell.start - 1)

    def arrivals():
        return [
            r["time"] for r in feed.next_second() if r["connection"] == "fra-muc-1" and r.get("direction") == "near"
        ]

    assert arrivals() == [spell.start - 1]
    assert not any(arrivals() for _ in range(spell.start, spell.end))
    assert arrivals() == list(range(spell.start, spell.end + 1))


def test_a_year_is_compact_and_holds_every_kind_of_record_and_trouble():
    year = list(history(CORE, NOW - 365 * DAY, NOW))
    assert {record["type"] for record in year} == {"errors", "loopback", "status", "alarm", "frames"}
    assert max(record.get("seconds", 1) for record in year) == DAY
    assert max(record["time"] + record.get("seconds", 1) for record in year) == NOW
    assert len(year) < 4 * 365 * CORE_SIZE
    assert {record.get("defect") for record in year} == {None, "LOS", "LOF", "RDI"}
    losses = [record["lost"] / record["sent"] for record in year if record.get("lost")]
    assert min(losses) < 0.1 < max(losses)


def test_the_worst_of_overlapping_impairments_shows():
    circuit = Circuit("c", Medium.FIBRE, "west", path="E1")
    impairments = [
        Impairment(2, 9, Fault.NEAR, 0.01),
        Impairment(4, 6, Fault.CUT),
        Impairment(5, 7, Fault.CUT),
        Impairment(8, 10, Fault.GAP),
    ]
    made = list(records(circuit, impairments, 0, 12, opening=True))
    near = [r for r in made if r.get("direction") == "near"]
    assert [(r["time"], r.get("seconds", 1), r.get("defect", r.get("errored_blocks"))) for r in near] == [
        (0, 2, 0),
        (2, 2, 10),
        (4, 3, "LOS"),
        (7, 1, 10),
        (10, 2, 0),
    ]
    alarms = [(r["time"], r["state"]) for r in made if r["type"] == "alarm"]
    assert alarms == [(0, "cleared"), (4, "raised"), (7, "cleared")]
