"""What the ledger works out from what the listeners say of themselves."""

from itertools import permutations

import pytest

from monitor.config.model import Config
from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.ledger import deafness, losses
from monitor.ledger.batch import Batch
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.hearing import Hearing, Stretch
from monitor.ledger.store import Ledger
from monitor.sources.source import send
from monitor.sources.writer import Writer
from monitor.spans.sets import FOREVER

T, DAY = 1_700_000_000, 86_400


@pytest.fixture
def ledger():
    with Ledger.open(IN_MEMORY) as opened:
        yield opened


def tell(ledger, *stretches, source="syslog", fed=None):
    stretches = tuple(Stretch(kind, T + start, T + end) for kind, start, end in stretches)
    ledger.append(Batch(Catalog(), Evidence(), hearings=(Hearing(source, fed or {"c": T}, stretches),)))


def deaf(ledger, present=1_000):
    with ledger.snapshot() as snapshot:
        return deafness.deaf_in(snapshot, T + present)


def spans(ledger, present=1_000):
    found = (span for each in deaf(ledger, present) for span in each.spans)
    return sorted((start - T, None if end == FOREVER else end - T, cause) for start, end, cause in found)


def away_from(second):
    return [(second, second + 1, "stopped"), (second + 1, None, "removed")]


@pytest.mark.parametrize(
    ("stretches", "expected"),
    [
        pytest.param([("running", 0, 500), ("running", 0, 998)], [], id="running"),
        pytest.param([("running", 0, 900)], away_from(900), id="killed"),
        pytest.param([("running", 0, 997), ("finished", 0, 999)], away_from(999), id="just stopped"),
        pytest.param([("running", 0, 90), ("running", 200, 999)], [(90, 200, "stopped")], id="back after a kill"),
        pytest.param([("finished", 0, 900), ("running", 500, 999)], [], id="replaced with no gap"),
        pytest.param([("finished", 500, 600), ("running", 0, 999)], [], id="another goes on"),
        pytest.param([("finished", 0, -1), ("running", 0, 999)], [(-1, 0, "stopped")], id="twice in one second"),
        pytest.param([("running", 0, 900), ("running", DAY, DAY + 6)], away_from(900), id="a wrong clock"),
        pytest.param(
            [("running", 0, 999), ("dropped", 50, 51), ("dropped", 50, 54)], [(50, 54, "dropped")], id="a burst"
        ),
        pytest.param(
            [("finished", -3 * DAY, -2 * DAY), ("running", 0, 999)],
            [(-2 * DAY, 1 - 2 * DAY, "stopped"), (1 - 2 * DAY, 0, "removed")],
            id="back after days",
        ),
    ],
)
def test_the_deaf_time_is_the_same_in_any_order(stretches, expected):
    for order in permutations(stretches):
        with Ledger.open(IN_MEMORY) as ledger:
            for stretch in (*order, order[0]):
                tell(ledger, stretch)
            assert spans(ledger) == expected


def test_a_remote_site_is_not_taken_for_stopped_while_its_word_may_wait_in_kafka(ledger):
    tell(ledger, ("running", 0, 100), source="syslog@site")
    ledger.watermarks.expect(["kafka/oam/0"], T + 150, lambda _: True)
    assert spans(ledger) == []
    Writer(ledger, Config()).commit({"kafka/oam/0": T + 170})
    assert spans(ledger) == away_from(100)


def test_the_version_moves_with_the_deaf_time_and_not_with_a_heartbeat(ledger):
    versions = []
    for stretch, fed in ((990, None), (995, None), (995, {"new": T + 5})):
        tell(ledger, ("finished", 0, 10), ("running", 20, stretch), fed=fed)
        with ledger.snapshot() as snapshot:
            versions.append(deafness.version(snapshot, T + 1_000))
    with ledger.snapshot() as snapshot:
        assert versions[0] == versions[1] != versions[2] != deafness.version(snapshot, T + 1_100)


def test_each_store_keeps_any_name(store_url):
    with Ledger.open(store_url) as ledger:
        for end, since in ((10, T + 5), (50, T), (30, T + 9)):
            tell(ledger, ("finished", 0, end), fed={"Köln'; --": since, "nul\0": T})
        assert (spans(ledger), deaf(ledger)[0].fed) == (away_from(50), {"Köln'; --": T, "nul\\x00": T})


def test_a_loss_is_deaf_time_for_the_circuits_whose_held_reports_came_through_kafka(ledger):
    writer = Writer(ledger, Config())
    for source, second, fields in (
        ("kafka", 50, {"type": "alarm", "connection": "alarmed", "name": "LOS", "state": "cleared"}),
        ("kafka", 20, {"type": "status", "connection": "alarmed", "state": "active"}),
        ("kafka", 0, {"type": "status", "connection": "polled", "state": "active", "polled_seconds": 30}),
        ("kafka", 0, {"type": "loopback", "connection": "probed", "replied": True}),
        ("syslog", 0, {"type": "status", "connection": "logged", "state": "active"}),
    ):
        send(writer.inlet(source), [fields | {"time": T + second}], source)
        writer.commit()
    assert deaf(ledger) == []
    losses.keep(ledger.entries, losses.Loss("oam", 0, "deleted", 5, 9, T + 100, T + 200), None)
    assert deaf(ledger) == [("kafka", {"alarmed": T + 20}, ((T + 100, T + 200, "lost"),))]
    ledger.entries.cancel(losses.KIND, 1, "ann", "sent again")
    assert deaf(ledger) == []


def test_a_circuit_of_an_older_ledger_counts_as_fed_by_any_source_until_one_speaks(ledger):
    catalog = Catalog()
    for name, stream in (("a", "status"), ("b", "alarm:LOS"), ("probed", "loopback")):
        catalog.lane(name, stream)
    with ledger.database.writing() as (connection, _):
        deafness.keep_unknown_feeders(connection, catalog, T)
    tell(ledger, ("finished", 0, 10), fed={"a": T + 5})
    assert deaf(ledger)[0].fed == {"a": T, "b": T}
    tell(ledger, source="kafka", fed={"b": T + 5})
    assert deaf(ledger)[0].fed == {"a": T}
