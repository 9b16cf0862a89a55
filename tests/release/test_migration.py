"""From each released format to the present one, on both stores."""

import logging
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import psycopg
import pytest
import sqlalchemy as sql

from monitor.config.load import load_config
from monitor.errors import AvailmonError, StoreError
from monitor.ledger import schema, transfer
from monitor.ledger.database import Database
from monitor.ledger.migration import format_3, runner
from monitor.ledger.store import Ledger, OlderFormatError
from monitor.ledger.verifying import verify
from monitor.reports.build import build_report
from monitor.reports.period import period_of
from tests.release import questions
from tests.release.killing import head_of, survives_kills
from tests.release.ledgers import FORMAT_1, FORMAT_2, answers_of, restore
from tests.support.figures import FAR_FUTURE, at, differences, status
from tests.support.tools import ROOT, eventually


@pytest.fixture(params=[FORMAT_1, FORMAT_2], ids=["format 1", "format 2"])
def release(request):
    return request.param


@pytest.fixture
def old_store(release, store_url):
    restore(release, store_url)
    if release == FORMAT_1:
        # Three chunks that overlap. With one shard, a segment and a chunk number their lanes alike.
        change(
            store_url,
            "INSERT INTO availmon_blocks SELECT id + 1, 0, size, data FROM availmon_segments",
            "UPDATE availmon_head SET last_block = 3, folded_through = 2",
        )
    return store_url


def change(store, *statements):
    with closing(Database(store)) as database, database.migrating() as (connection, _):
        for statement in statements:
            connection.exec_driver_sql(statement)


def changes_in(store, release):
    config = load_config(release / "availmon.yaml")
    with Ledger.open(store) as ledger:
        verify(ledger.database)
        month = period_of(questions.MONTH, None, None, config.timezone, FAR_FUTURE)
        return differences(answers_of(release)["report"], build_report(ledger, config, month))


def test_it_shows_its_progress_and_ends_with_the_tables_of_a_new_ledger(old_store, release, caplog, monkeypatch):
    monkeypatch.setattr(runner, "_PROGRESS_SECONDS", 0)
    monkeypatch.setattr(format_3, "_BYTES_AT_ONCE", 60)
    with caplog.at_level(logging.WARNING), Ledger.open(old_store) as ledger, ledger.database.reading() as connection:
        found = sql.inspect(connection)
        columns = {name: [column["name"] for column in found.get_columns(name)] for name in found.get_table_names()}
        assert columns == {name: table.c.keys() for name, table in schema.metadata.tables.items()}
        assert schema.partitions.group(connection) and schema.error_days.group(connection)
    assert f"step 2 of {len(runner.STEPS)}, moving recent evidence, 1 to go" in caplog.text
    assert "now has format 3" in caplog.text
    assert changes_in(old_store, release) == []


def test_a_ledger_that_was_part_of_the_way_to_format_2_loses_nothing(store_url, tmp_path):
    restore(FORMAT_2, store_url)
    blob = "BYTEA" if "://" in store_url else "BLOB"
    change(
        store_url,
        f"CREATE TABLE availmon_blocks (id BIGINT PRIMARY KEY, shard BIGINT, size BIGINT, data {blob})",
        "INSERT INTO availmon_blocks SELECT * FROM availmon_chunks",
        "DELETE FROM availmon_chunks",
        "UPDATE availmon_head SET steps_taken = 2",
    )
    assert changes_in(store_url, FORMAT_2) == []


@pytest.mark.parametrize("segments", ["kept", "dropped"])
def test_an_outage_list_vouches_up_to_the_last_time_that_is_certain(segments, tmp_path):
    restore(FORMAT_2, store := str(tmp_path / "old.db"))
    with closing(sqlite3.connect(store)) as old:
        (loaded,) = old.execute("SELECT min(written_at) FROM availmon_segments").fetchone()
    if segments == "dropped":
        change(store, "DELETE FROM availmon_segments WHERE id = 1")
    with Ledger.open(store) as ledger, ledger.snapshot() as snapshot:
        assert snapshot.lists_loaded <= loaded
        assert (snapshot.lists_loaded == at("2025-11-03T10:10:00")) == (segments == "dropped")


def test_a_limit_of_retention_that_lies_in_the_future_comes_back(tmp_path):
    restore(FORMAT_2, store := str(tmp_path / "old.db"))
    change(store, f"UPDATE availmon_head SET retained_from = {int(time.time()) + 365 * 86_400}")
    Ledger.open(store).close()
    assert 0 < head_of(store).retained_from <= time.time()


def test_a_damaged_file_is_not_given_checksums(tmp_path):
    restore(FORMAT_2, str(path := tmp_path / "old.db"))
    # The first is in the table of entries, and the others are in its indexes.
    path.write_bytes(damaged := path.read_bytes().replace(b"withdrawal", b"withdrawam", 1))
    with pytest.raises(AvailmonError, match="is damaged"):
        Ledger.open(str(path))
    assert path.read_bytes() == damaged


def test_the_file_is_closed_to_other_users(tmp_path):
    restore(FORMAT_2, str(path := tmp_path / "old.db"))
    path.chmod(0o664)
    with Ledger.open(str(path)):
        assert {each.stat().st_mode & 0o777 for each in tmp_path.iterdir()} == {0o660}


def test_a_kill_at_any_point_loses_nothing(old_store, release, tmp_path):
    survives_kills(old_store, tmp_path, stride=29)
    assert changes_in(old_store, release) == []


def test_processes_that_start_together_share_the_work(old_store, release):
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(changes_in, [old_store] * 3, [release] * 3)) == [[]] * 3


def test_it_does_not_deadlock_with_a_writer_that_waits_for_the_lock(postgresql):
    restore(FORMAT_1, url := postgresql.database())
    with closing(Database(url)) as database, psycopg.connect(url) as old, ThreadPoolExecutor() as pool:
        with database.migrating() as (connection, head):
            waiting = pool.submit(lambda: old.execute("SELECT format_version FROM availmon_head FOR UPDATE").fetchone())
            eventually(lambda: connection.exec_driver_sql("SELECT count(*) FROM pg_locks WHERE NOT granted").scalar())
            format_3.begin(connection, head)
        assert waiting.result() == (3,)


def test_a_ledger_that_cannot_be_written_says_how_to_read_it(postgresql):
    restore(FORMAT_1, url := postgresql.database())
    with pytest.raises(StoreError, match=r"read-only.*availmon ledger backup"):
        Ledger.open(f"{url}?options=-c+default_transaction_read_only%3Don", create=False)


def test_a_look_and_a_backup_leave_it_in_its_own_format(old_store, release, tmp_path, postgresql):
    with pytest.raises(OlderFormatError):
        Ledger.open(old_store, migrate=False)
    for target in (str(tmp_path / "backup.db"), postgresql.database()):
        with closing(Database(old_store)) as database:
            assert transfer.copy(database, target) == len(answers_of(release)["report"]["connections"])
        assert head_of(target) == head_of(old_store)
        assert head_of(target).format_version < 3
        assert changes_in(target, release) == []


def test_a_monitor_of_the_last_release_writes_nothing_and_does_not_start_again(tmp_path):
    source = subprocess.run(["git", "archive", FORMAT_2.name, "monitor"], cwd=ROOT, capture_output=True)
    if source.returncode:
        pytest.skip("the old release is not in this checkout's history")
    # `python -m monitor` takes the package in its working folder before the installed one.
    subprocess.run(["tar", "-x", "-C", tmp_path], input=source.stdout, check=True)
    restore(FORMAT_2, store_url := str(tmp_path / "old.db"))
    (tmp_path / "availmon.yaml").write_text(f"store: {store_url}\n")
    with questions.serving(sys.executable, tmp_path) as (_, http):
        assert head_of(store_url).format_version == 2
        Ledger.open(store_url).close()
        try:
            accepted = http.post("/api/v1/records", json=status("pvc", "2025-11-20T00:00Z", "inactive")).is_success
        except httpx.TransportError:
            accepted = False
        assert not accepted
    again = subprocess.run([sys.executable, "-m", "monitor", "ledger", "info"], cwd=tmp_path, capture_output=True)
    assert (again.returncode, b"upgrade availmon" in again.stderr) == (1, True)
    assert changes_in(store_url, FORMAT_2) == []
