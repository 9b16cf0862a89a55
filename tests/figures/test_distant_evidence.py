"""A hold can rest on evidence that lies far away, where a reader would leave it out and `retention` would drop it."""

import pytest

from monitor.config.model import Config
from monitor.figures import loading, retention
from monitor.figures.history import history
from monitor.figures.live import LiveFigures
from monitor.ledger import partitions
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.hearing import Hearing, Stretch
from monitor.ledger.store import Ledger
from tests.accounting.scenarios import tell
from tests.support.figures import at, errors, status, store

T, DAY = at("2026-11-01"), 86_400
PRESENT = T + 29 * DAY
CONFIG = Config.model_validate({"defaults": {"path": "E1"}})


@pytest.fixture
def ledger(monkeypatch):
    """Each day of each stream is a partition."""
    monkeypatch.setattr(partitions, "PARTITION_ITEMS", 1)
    with Ledger.open(IN_MEMORY) as ledger:
        yield ledger


def keep(ledger, records):
    store(ledger, CONFIG, records)
    ledger.fold()


def seconds_of(ledger, day, config=CONFIG):
    """The available and the unavailable ones."""
    low, high = T + day * DAY, T + (day + 1) * DAY
    with ledger.snapshot() as snapshot:
        (group,) = history(snapshot, config, PRESENT, low, high)
    totals = group.counted_time.totals(group.subjects.lanes, low, high)
    return int(totals.available[0]), int(totals.unavailable[0])


def test_the_only_good_minute_of_a_feed(ledger):
    later = [errors("c", T + day * DAY + 100, 20, defect=day == 1) for day in range(1, 21)]
    keep(ledger, [status("c", T, "active"), errors("c", T, 60), *later])
    assert seconds_of(ledger, 20) == (20, 0)
    retention.trim(ledger, CONFIG, T + 20 * DAY, PRESENT)
    assert seconds_of(ledger, 20) == (20, 0)


def test_the_polls_before_the_last(ledger):
    keep(ledger, [status("c", T + DAY + 30 * number, "active") for number in range(-4, 1)])
    assert seconds_of(ledger, 20) == (0, 0)
    retention.trim(ledger, CONFIG, T + 20 * DAY, PRESENT)
    assert seconds_of(ledger, 20) == (0, 0)


def test_the_report_that_ends_a_fault_across_deaf_time(ledger, monkeypatch):
    wrong = {"connections": ["c"], "start": T + 5 * DAY, "end": T + 15 * DAY, "reason": "Sent by a lab device"}
    config = Config.model_validate({"defaults": {"path": "E1"}, "withdrawn": [wrong]})
    reports = [status("c", T, "inactive"), *(status("c", T + day * DAY, "active") for day in (*range(5, 15), 20))]
    keep(ledger, [*reports, *(errors("c", T + day * DAY, 20) for day in range(25))])
    tell(ledger, [Hearing("syslog", {"c": T}, (Stretch("dropped", T + 30, T + 40),))])
    assert seconds_of(ledger, 1, config) == (0, DAY)

    monkeypatch.setattr(loading, "SLICE_ITEMS", 1)
    monkeypatch.setattr(LiveFigures, "_recompute", None)
    network = LiveFigures(ledger, config, lambda: PRESENT).now()
    assert (network.groups[0].month.unavailable.tolist(), network.catching_up) == ([10 * DAY - 10], False)
