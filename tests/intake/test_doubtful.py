"""Records that are used with a warning."""

import random

import pytest

from monitor.intake.intake import Intake
from monitor.intake.known import MAX_CAUSES, KnownConnections
from tests.formats.support import configured, doubted, read
from tests.support.figures import errors, lines, status

START = 1_750_000_000


@pytest.mark.parametrize(
    ("listed", "sent"),
    [
        ("fra-lon", "fra–lon"),
        ("fra-lon", "frа-lоn"),
        ("pvc-10", "pvc-1O"),
        ("pvc-1", "ｐｖｃ-1"),
    ],
)
def test_an_id_that_nearly_is_a_listed_one(listed, sent):
    said = doubted(read, lines([status(sent, START, "active")]), {"connections": [{"id": listed}]})
    assert said.startswith("lookalike_id") and repr(listed) in said and ascii(sent) in said


def test_other_ids_raise_no_doubt():
    config = {"connections": [{"id": name} for name in ("pvc-10", "co1", "Se0/0.1")]}
    records = [status(name, START, "active") for name in ("pvc-10", "pvc-1", "pvc-100", "c1", "Se0/0.10")]
    assert not doubted(read, lines(records), config)


def test_invisible_padding_is_left_out_as_in_a_table():
    data, config = lines([status("fra-lon\u200b", START, "active")]), {"connections": [{"id": "fra-lon"}]}
    assert read(data, config).connections == {"fra-lon"}


def test_a_misspelt_field_is_named():
    assert "'defects' is much like `defect`" in doubted(read, lines([errors("c", START, defects="LOS")]))
    assert not doubted(read, lines([errors("c", START, host="r1", errored=1, timestamp=5, site="x")]))


def probes(times, **fields):
    return [{"type": "loopback", "connection": "c", "time": START + time, "replied": True, **fields} for time in times]


def pace_doubts(messages, interval=1):
    config, known = configured({"defaults": {"loopback": {"interval": interval}}}), KnownConnections()
    intakes = [Intake(config, known), Intake(config, known)]

    def feed():
        for number, records in enumerate(messages):
            intakes[number % 2].feed(lines(records), "message")
            intakes[number % 2].take()

    return doubted(feed)


@pytest.mark.parametrize(("every", "interval"), [(5, 1), (2, 1), (60, 1), (60, 30), (300, 10)])
@pytest.mark.parametrize("together", [True, False])
def test_probes_that_come_less_often_than_the_interval(every, interval, together):
    records = probes(range(0, 6 * every, every))
    said = pace_doubts([records] if together else [[record] for record in records], interval)
    assert f"probes of c come every {every} s, and its `interval` is {interval} s" in said


@pytest.mark.parametrize("together", [True, False])
def test_probes_that_keep_their_interval_raise_no_doubt(together):
    chance = random.Random(1)
    feeds = [
        (probes(range(40)), 1),
        (probes(time for time in range(150) if chance.random() < 0.8), 1),
        (probes(time + chance.choice([-1, 0, 1]) for time in range(10, 400, 10)), 10),
        (probes(range(0, 600, 60), seconds=60), 1),
        (probes(time for time in range(200) if time % 20 < 10), 1),
    ]
    for records, interval in feeds:
        assert not pace_doubts([records] if together else [[record] for record in records], interval)


def causes(records):
    intake = Intake(configured(None))
    intake.feed(lines(records), "message")
    batch = intake.take()
    assert batch.counts.accepted == len(records)
    streams = enumerate(batch.catalog.stream_names)
    return {name[6:]: batch.evidence.seen.seconds(lane) for lane, name in streams if name.startswith("cause:")}


def test_a_defects_name_and_a_cause_are_kept_for_the_bad_seconds():
    found = causes(
        [
            errors("c", START, 3, defect="LOS", cause="Fibre\n cut"),
            errors("c", START + 3, defect="LOS"),
            errors("c", START + 9, cause="only a clean second"),
            errors("c", START + 9, defect="true", cause="n/a"),
            status("c", START, "inactive") | {"cause": 503},
            status("c", START, "inactive") | {"cause": {"code": 1}},
        ]
    )
    assert found == {"LOS": [(START, START + 4)], "Fibre cut": [(START, START + 3)], "503": [(START, START + 1)]}


def test_causes_past_the_limit_cost_no_record():
    records = [errors("c", START, ses=True, cause=f"ticket {number}") for number in range(MAX_CAUSES + 1)]
    assert len(causes(records)) == MAX_CAUSES
    assert "too_many_causes: 'ticket 1000' on c" in doubted(causes, records)
