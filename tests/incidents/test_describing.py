"""What an incident's outages share, and when their budgets run out."""

from datetime import UTC, datetime

import pytest

from monitor.config.connection import Connection
from monitor.config.model import Config
from monitor.figures.live import LiveFigures
from monitor.incidents.sharing import Traits
from monitor.ledger.store import Ledger
from monitor.web.pages.overview import Overview
from tests.support.figures import status, store
from tests.web.network import iso

# A Friday.
NOON = int(datetime(2026, 11, 20, 12, tzinfo=UTC).timestamp())
HOUR = 3_600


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
