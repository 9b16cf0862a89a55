"""From format 1 to format 2, on both stores."""

import itertools
import json
import logging
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import psycopg
import pytest
import sqlalchemy as sql

from monitor.config.load import load_config
from monitor.errors import StoreError
from monitor.ledger import schema, transfer
from monitor.ledger.database import Database
from monitor.ledger.migration import format_2
from monitor.ledger.store import Ledger, OlderFormatError
from monitor.reports.build import build_report
from monitor.reports.period import period_of
from tests.release import questions
from tests.release.ledgers import FORMAT_1, restore
from tests.support.figures import FAR_FUTURE, differences, status
from tests.support.tools import ROOT, eventually

CONFIG = load_config(FORMAT_1 / "availmon.yaml")
REPORT = json.loads((FORMAT_1 / "answers.json").read_text())["stored"]["report"]


@pytest.fixture
def old_store(store_url):
    """Format 1, with its evidence in three chunks that overlap."""
    restore(FORMAT_1, store_url)
    with closing(Database(store_url)) as database, database.migrating() as (connection, _):
        # With one shard, a segment and a chunk number their lanes alike.
        connection.exec_driver_sql("INSERT INTO availmon_blocks SELECT id + 1, 0, size, data FROM availmon_segments")
        connection.exec_driver_sql("UPDATE availmon_head SET last_block = 3, folded_through = 2")
    return store_url


def changes_in(store):
    with Ledger.open(store) as ledger:
        month = period_of(questions.MONTH, None, None, CONFIG.timezone, FAR_FUTURE)
        return differences(REPORT, build_report(ledger, CONFIG, month))


def head_of(store):
    with closing(Database(store)) as database, database.reading() as connection:
        return connection.exec_driver_sql("SELECT * FROM availmon_head").one()


def test_it_shows_its_progress_and_ends_with_the_tables_of_a_new_ledger(old_store, caplog):
    with caplog.at_level(logging.WARNING), Ledger.open(old_store) as ledger, ledger.database.reading() as connection:
        found = sql.inspect(connection)
        columns = {name: {column["name"] for column in found.get_columns(name)} for name in found.get_table_names()}
        assert columns == {name: set(table.c.keys()) for name, table in schema.metadata.tables.items()}
        for table in (schema.partitions, schema.error_days):
            assert connection.execute(table.select()).first()
    assert "step 3 of 3, moving evidence, 2 to go" in caplog.text
    assert "now has format 2" in caplog.text
    assert changes_in(old_store) == []


def killed_at(statement, store):
    """Whether a process that opens the store gets as far as that statement, where it is killed."""
    if child := os.fork():
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert code in (0, -signal.SIGKILL)
        return code != 0
    try:
        count = itertools.count(1)

        @sql.event.listens_for(sql.Engine, "after_cursor_execute")
        def die(*_):
            if next(count) == statement:
                os.kill(os.getpid(), signal.SIGKILL)

        Ledger.open(store)
        os._exit(0)
    finally:
        os._exit(1)


def test_a_kill_at_any_point_loses_nothing(old_store):
    stages, statement = [head_of(old_store)], 8
    while killed_at(statement, old_store):
        statement += 4
        if (head := head_of(old_store)) != stages[-1]:
            stages, statement = [*stages, head], 8 + len(stages) % 4
    assert len(stages) > 4
    assert changes_in(old_store) == []


def test_processes_that_start_together_share_the_work(old_store):
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(changes_in, [old_store] * 3)) == [[]] * 3


def test_it_does_not_deadlock_with_a_writer_that_waits_for_the_lock(postgresql):
    restore(FORMAT_1, url := postgresql.database())
    with closing(Database(url)) as database, psycopg.connect(url) as old, ThreadPoolExecutor() as pool:
        with database.migrating() as (connection, _):
            waiting = pool.submit(lambda: old.execute("SELECT format_version FROM availmon_head FOR UPDATE").fetchone())
            eventually(lambda: connection.exec_driver_sql("SELECT count(*) FROM pg_locks WHERE NOT granted").scalar())
            format_2.widen_head(connection)
            connection.exec_driver_sql("UPDATE availmon_head SET format_version = 2")
        assert waiting.result() == (2,)


def test_a_ledger_that_cannot_be_written_says_how_to_read_it(postgresql):
    restore(FORMAT_1, url := postgresql.database())
    with pytest.raises(StoreError, match=r"read-only.*availmon ledger backup"):
        Ledger.open(f"{url}?options=-c+default_transaction_read_only%3Don", create=False)


def test_a_look_and_a_backup_leave_it_in_its_own_format(old_store, tmp_path, postgresql):
    with pytest.raises(OlderFormatError):
        Ledger.open(old_store, migrate=False)
    for target in (str(tmp_path / "backup.db"), postgresql.database()):
        with closing(Database(old_store)) as database:
            assert transfer.copy(database, target) == 5
        assert head_of(target) == head_of(old_store)
        assert head_of(target).format_version == 1
        assert changes_in(target) == []


def test_a_monitor_of_the_old_release_stops_and_writes_nothing(old_store, tmp_path):
    source = subprocess.run(["git", "archive", FORMAT_1.name, "monitor"], cwd=ROOT, capture_output=True)
    if source.returncode:
        pytest.skip("the old release is not in this checkout's history")
    # `python -m monitor` takes the package in its working folder before the installed one.
    subprocess.run(["tar", "-x", "-C", tmp_path], input=source.stdout, check=True)
    (tmp_path / "availmon.yaml").write_text(f"store: {old_store}\n")
    with questions.serving(sys.executable, tmp_path) as (process, http):
        assert head_of(old_store).format_version == 1
        Ledger.open(old_store).close()
        try:
            accepted = http.post("/api/v1/records", json=status("pvc", "2025-11-20T00:00Z", "inactive")).is_success
        except httpx.TransportError:
            accepted = False
        assert (accepted, process.wait(120)) == (False, 1)
    assert "has format version 2" in (tmp_path / "run.log").read_text()
    assert changes_in(old_store) == []
