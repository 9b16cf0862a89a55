"""What one process tells the others about its input."""

import time
from unittest.mock import Mock

import pytest

from monitor import doubts
from monitor.config.model import Config
from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.errors import StoreError
from monitor.ledger import activity
from monitor.ledger.batch import Batch, Counts, Reject
from monitor.ledger.store import Ledger
from tests.support.figures import at, status, store

ODD = doubts.Doubt("odd", "it was used")
NOTHING = Batch(Catalog(), Evidence())


@pytest.fixture(autouse=True)
def no_earlier_doubts():
    doubts.forget()


def test_a_flood_of_doubts_is_one_count_with_a_few_examples_for_every_reader(store_url):
    with Ledger.open(store_url) as writer, Ledger.open(store_url) as reader:
        for commit in range(3):
            for number in range(1_000):
                ODD.note(f"line {commit}.{number}")
            writer.append(NOTHING)
        (noted,) = reader.doubts.each()
        assert (noted.kind, noted.advice, noted.times) == ("odd", "it was used", 3_000)
        assert noted.examples == tuple(f"line 2.{number}" for number in range(995, 1_000))
        reader.doubts.clear()
        assert writer.doubts.each() == []


def test_doubts_outlast_a_commit_that_failed(store_url, monkeypatch):
    with Ledger.open(store_url) as ledger:
        ODD.note("line 1")
        with monkeypatch.context() as patch, pytest.raises(StoreError):
            patch.setattr("monitor.ledger.store.advance", Mock(side_effect=StoreError("full")))
            ledger.append(NOTHING)
        ledger.append(NOTHING)
        assert [noted.times for noted in ledger.doubts.each()] == [1]


def test_records_are_counted_by_the_minute_for_a_day(store_url):
    now = int(time.time())
    with Ledger.open(store_url) as ledger:
        with ledger.database.writing() as (connection, _):
            for age in (2 * 86_400, 3_600):
                activity.count(connection, Counts(accepted=100), now - age)
        for _ in range(2):
            store(ledger, Config(), [status("c", at("2026-11-02"), "active"), {"type": "nonsense"}])
        assert ledger.activity.since(now - 600) == Counts(accepted=2, rejected=2)
        assert ledger.activity.since(0) == Counts(accepted=102, rejected=2)
        assert ledger.activity.since(now + 3_600) == Counts()


def test_the_latest_rejects_come_without_their_bulk(store_url):
    rejects = [Reject(raw, "here", "why") for raw in (b"first", b"", b"\0\xff" * 100_000)]
    with Ledger.open(store_url) as ledger:
        ledger.append(Batch(Catalog(), Evidence(), rejects))
        assert [reject.raw for reject in ledger.rejects.latest(2, raw_bytes=4)] == [b"\0\xff\0\xff", b""]
