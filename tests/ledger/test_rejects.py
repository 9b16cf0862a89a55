"""Rejected records: packed, kept once, and limited."""

from random import Random

import pytest

from monitor.criteria.evidence import Evidence
from monitor.criteria.streams import Catalog
from monitor.ledger import head, rejects
from monitor.ledger.batch import Batch, Reject
from monitor.ledger.store import Ledger
from monitor.ledger.verifying import verify


def batch_of(numbers):
    raw = '{{"type":"errors","connection":"c{}","time":"2026-11-02 10:00:00"}}'
    refused = [Reject(raw.format(n).encode(), f"feed.jsonl, line {n}", "the time has no zone") for n in numbers]
    return Batch(Catalog(), Evidence(), refused)


def lines_in(ledger, **order):
    return [int(each.origin.split()[-1]) for each in ledger.rejects.each(**order)]


def test_they_are_kept_once_and_in_order_through_any_adding_and_removing(store_url, monkeypatch):
    monkeypatch.setattr(rejects, "_BLOCK_REJECTS", 5)
    random, wanted = Random(1), {}
    with Ledger.open(store_url) as ledger:
        for _ in range(15):
            numbers = random.choices(range(60), k=random.randrange(14))
            ledger.append(batch_of(numbers))
            wanted |= dict.fromkeys(numbers)
            ids = {each.id: int(each.origin.split()[-1]) for each in ledger.rejects.each()}
            gone = random.sample(list(ids), random.randrange(len(ids) // 2 + 1))
            ledger.rejects.remove([*gone, 10**6])
            wanted = {line: None for line in wanted if line not in map(ids.get, gone)}
            assert lines_in(ledger) == lines_in(ledger, newest_first=True)[::-1] == list(wanted)
            assert ledger.rejects.count() == len(wanted)
        ledger.rejects.remove_before(2**40)
        with ledger.database.reading() as connection:
            assert (head.read(connection).rejects, head.read(connection).reject_bytes) == (0, 0)
        verify(ledger.database)


def test_one_keeps_its_connection_and_time(store_url):
    with Ledger.open(store_url) as ledger:
        ledger.append(Batch(Catalog(), Evidence(), [Reject(b"1", "here", "why", "c", 17), Reject(b"2", "here", "why")]))
        assert [(each.connection, each.time) for each in ledger.rejects.each()] == [("c", 17), (None, None)]


def test_a_file_of_them_takes_less_room_than_its_records(tmp_path):
    batch, path = batch_of(range(20_000)), tmp_path / "ledger.db"
    with Ledger.open(str(path)) as ledger:
        ledger.append(batch)
    assert path.stat().st_size < 0.7 * sum(len(each.raw) for each in batch.rejects)


@pytest.mark.parametrize(("limit", "value"), [("MAX_REJECTS", 10), ("MAX_PACKED_BYTES", 50)])
def test_past_the_limit_it_says_that_they_are_lost_and_a_replay_loses_none(tmp_path, monkeypatch, caplog, limit, value):
    monkeypatch.setattr(rejects, limit, value)
    with Ledger.open(str(tmp_path / "ledger.db")) as ledger:
        ledger.append(batch_of(range(10)))
        ledger.append(batch_of(range(10)))
        assert ledger.doubts.each() == []
        ledger.append(batch_of(range(5, 13)))
        assert [(each.kind, each.times) for each in ledger.doubts.each()] == [("rejects_full", 3)]
        assert "line 10 was rejected and not kept" in caplog.text and "LOST" in caplog.text
        ledger.append(batch_of([20, 21]), settled=[1])
        assert lines_in(ledger) == [*range(1, 10), 20, 21]
