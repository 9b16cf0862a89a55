"""Which outages make an incident, what they share, and when their budgets run out."""

import random
from datetime import UTC, datetime

import pytest

from monitor.config.connection import Connection
from monitor.config.model import Config
from monitor.exporter.trouble import Watch
from monitor.figures.live import LiveFigures
from monitor.incidents.acknowledgements import Acknowledgement, grouped
from monitor.incidents.sharing import Traits
from monitor.ledger.store import Ledger
from monitor.web.incident_metric import IncidentMetric
from monitor.web.pages.overview import Overview
from tests.support.figures import status, store
from tests.support.monitor import parse_metrics
from tests.web.network import iso

# A Friday.
NOON = int(datetime(2026, 11, 20, 12, tzinfo=UTC).timestamp())
HOUR = 3_600


@pytest.mark.parametrize(
    ("starts", "incidents"),
    [
        ([0, 3, 1, 60], [[0, 1, 2], [3]]),
        ([0, 15, 31], [[0, 1], [2]]),
        # Stragglers do not draw in the outage that starts a minute later.
        ([0, 15, 30, 45, 60], [[0, 1, 2, 3], [4]]),
        ([], []),
    ],
)
def test_outages_that_begin_together_are_one_incident(starts, incidents):
    assert grouped(starts) == incidents


def test_the_order_of_the_outages_does_not_matter():
    chance = random.Random(1)
    starts = [chance.randrange(2_000) for _ in range(300)]
    shuffled = chance.sample(starts, len(starts))
    first, second = ([sorted(own[place] for place in each) for each in grouped(own)] for own in (starts, shuffled))
    assert first == second
    assert sum(map(len, first)) == len(starts)


def test_an_outage_that_was_not_acknowledged_with_the_rest_stands_apart():
    done = Acknowledgement(1, "olga", 0)
    assert grouped([0, 1, 2], [done, None, done]) == [[1], [0, 2]]


def shared(down, others):
    down, others = ([Connection(id="c", **each) for each in own] for own in (down, others))
    return [(str(each), each.down, each.in_all) for each in Traits([*down, *others]).shared_by(down)]


def labelled(**labels):
    return {"labels": {"customer": "Acme", "medium": "fibre", **labels}}


def test_what_is_shared_is_what_sets_the_incident_apart():
    others = [labelled(duct="D2")] * 20
    assert shared([labelled(duct="D1")] * 3, others) == [("duct D1", 3, 3)]
    assert shared([labelled(ducts="D0; D1"), labelled(ducts="D1,D5"), labelled()], others) == [("ducts D1", 2, 2)]
    assert shared([labelled() | {"device": "r1"}] * 2, others) == [("device r1", 2, 2)]
    assert shared([labelled(a="FRA", z="LON"), labelled(a="PAR", z="FRA")], others) == [("a or z FRA", 2, 2)]
    assert shared([labelled(slot="1"), labelled(port="1")], others) == []


@pytest.fixture
def network(tmp_path):
    """Gives the live figures at a moment, after some records."""
    with Ledger.open(str(tmp_path / "ledger.db")) as ledger:

        def at(present, records, **settings):
            config = Config.model_validate(settings)
            store(ledger, config, records)
            return ledger, LiveFigures(ledger, config, lambda: present)

        yield at


def test_a_budget_runs_out_only_in_time_that_counts(network):
    slas = {
        "always": {"availability": "99%"},
        "office": {"availability": "95%", "service_hours": ["Mon-Fri 08:00-18:00"]},
        "lax": {"availability": "50%"},
    }
    connections = [{"id": name, "sla": name} for name in slas] + [{"id": "works", "sla": "always"}]
    window = {"connections": ["works"], "start": iso(NOON + HOUR), "duration": "2h"}
    records = [status(each["id"], NOON - 40 * 24 * HOUR, "active") for each in connections]
    records += [status(each["id"], NOON - HOUR, "inactive") for each in connections]
    overview = Overview(*network(NOON, records, slas=slas, connections=connections, maintenance=[window]))

    def hours_until_spent(name):
        moment = overview.runs_out(overview.place_of("connection", name))
        return moment and (moment - NOON) / HOUR

    # November has 720 hours, and 210 office hours. Each has been down for one.
    assert hours_until_spent("always") == pytest.approx(7.2 - 1)
    assert hours_until_spent("works") == pytest.approx(7.18 - 1 + 2)
    assert hours_until_spent("office") == pytest.approx(10.5 - 1 + 62)
    assert hours_until_spent("lax") is None


def test_an_incident_keeps_its_name_in_the_metric_while_its_outages_come_and_go(network):
    metric = IncidentMetric()

    def names(present, *records):
        _, live = network(present, records, services=[{"id": "s", "all_of": ["b"]}], connections=[{"id": "b"}])
        chosen = live.config.metrics
        samples = parse_metrics(b"".join(metric.render(Watch().detail(live.now(), chosen), chosen)).decode())
        found = samples.named("availmon_incident_info") + samples.named("availmon_service_incident_info")
        return {labels.get("connection") or labels["service"]: labels["incident"][11:19] for labels, _ in found}

    cut = [status('a"', NOON, "inactive"), status("b", NOON + 4, "inactive"), status("c", NOON + 64, "inactive")]
    assert names(NOON + 100, *cut) == {'a"': "12:00:00", "b": "12:00:00", "s": "12:00:00", "c": "12:01:04"}
    later = names(NOON + 200, status('a"', NOON + 150, "active"), status("late", NOON + 2, "inactive"))
    assert later == {"b": "12:00:00", "s": "12:00:00", "late": "12:00:00", "c": "12:01:04"}
