"""An SQLite ledger's files: who may read them, and what happens when they are deleted, replaced or restored."""

import os
import shutil
import signal
import sqlite3
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import httpx
import pytest

from monitor.config.model import Config
from monitor.errors import AvailmonError
from monitor.ledger import transfer
from monitor.ledger.database import Database
from monitor.ledger.store import Ledger
from monitor.ledger.verifying import verify
from tests.release import questions
from tests.support.figures import at, errors, store
from tests.support.monitor import availmon

T, PLAIN = at("2025-11-02"), Config()
NOBODY = 65_534


@pytest.fixture
def path(tmp_path):
    """A ledger with one connection. backup.db is its backup, and copy.db a copy of its file."""
    path = tmp_path / "availmon.db"
    with Ledger.open(str(path)) as ledger:
        store(ledger, PLAIN, [errors("early", T)])
        transfer.copy(ledger.database, str(tmp_path / "backup.db"))
    shutil.copy(path, tmp_path / "copy.db")
    with Ledger.open(str(path)) as ledger:
        store(ledger, PLAIN, [errors("later", T)])
    return path


@contextmanager
def held_by_another_process(path, commits=3):
    """Which writes, and is killed at the end."""
    done, tell = os.pipe()
    if not (child := os.fork()):
        try:
            ledger = Ledger.open(str(path))
            for number in range(commits):
                store(ledger, PLAIN, [errors(f"last {number}", T)])
            os.write(tell, b"!")
            signal.pause()
        finally:
            os._exit(1)
    os.close(tell)
    try:
        assert os.read(done, 1)
        yield
    finally:
        os.close(done)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)


def write_and_be_killed(path):
    with held_by_another_process(path):
        pass


def connections_in(path):
    with Ledger.open(str(path), create=False) as ledger:
        verify(ledger.database)
        return ledger.connections()


def journal_of(path):
    return Path(f"{path}-wal")


def test_only_its_owner_can_read_it_or_its_journal_or_its_backups(tmp_path):
    before = os.umask(0)
    try:
        with Ledger.open(str(tmp_path / "a.db")) as ledger:
            store(ledger, PLAIN, [errors("c", T)])
            transfer.copy(ledger.database, str(tmp_path / "b.db"))
            modes = {each.name: each.stat().st_mode & 0o777 for each in tmp_path.iterdir()}
    finally:
        os.umask(before)
    assert modes == dict.fromkeys(["a.db", "a.db-wal", "a.db-shm", "b.db"], 0o600)


MISHAPS = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: os.truncate(path, 0),
    "replaced": lambda path: os.replace(path.with_name("backup.db"), path),
    "overwritten with a backup": lambda path: shutil.copyfile(path.with_name("backup.db"), path),
    "overwritten with an older copy": lambda path: shutil.copyfile(path.with_name("copy.db"), path),
    "overwritten with text": lambda path: path.write_text("some notes\n" * 100),
    "journal deleted": lambda path: journal_of(path).unlink(),
    "journal emptied": lambda path: os.truncate(journal_of(path), 0),
}


@pytest.mark.parametrize("written_back", [False, True])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_no_commit_succeeds_unless_it_would_be_found_again(path, mishap, written_back):
    with Ledger.open(str(path)) as ledger:
        store(ledger, PLAIN, [errors("c", T)])
        if written_back:
            with ledger.database.connected() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
        MISHAPS[mishap](path)
        if (mishap, written_back) == ("journal emptied", True):
            store(ledger, PLAIN, [errors("c", T + 1)])
            return
        for second in (1, 2):
            with pytest.raises(AvailmonError, match="while it was in use"):
                store(ledger, PLAIN, [errors("c", T + second)])
    if mishap == "overwritten with a backup":
        assert path.read_bytes() == path.with_name("backup.db").read_bytes()


def test_a_monitor_whose_ledger_is_deleted_acknowledges_nothing_and_stops(path):
    with questions.serving(sys.executable, path.parent) as (process, http):
        assert http.post("/api/v1/records", json=errors("c", T)).is_success
        path.unlink()
        try:
            accepted = http.post("/api/v1/records", json=errors("c", T + 1)).is_success
        except httpx.TransportError:
            accepted = False
        assert (accepted, process.wait(120)) == (False, 1)
    log = (path.parent / "run.log").read_text()
    assert "was deleted or moved" in log.splitlines()[-1] and "Traceback" not in log
    with pytest.raises(AvailmonError, match="is gone, and its journal is still there"):
        Ledger.open(str(path))


def test_a_killed_monitors_journal_is_applied_even_if_it_was_partly_written_back(path):
    with held_by_another_process(path), closing(sqlite3.connect(path)) as other:
        other.execute("PRAGMA wal_checkpoint")
    assert journal_of(path).stat().st_size
    assert connections_in(path) == ["early", "later", "last 0", "last 1", "last 2"]


@pytest.mark.parametrize("older", ["backup.db", "copy.db"])
def test_a_file_with_another_files_journal_is_refused_and_left_alone(path, older):
    write_and_be_killed(path)
    shutil.copyfile(path.with_name(older), path)
    for _ in range(2):
        with pytest.raises(AvailmonError, match=r"does not belong with the journal.*delete .*availmon.db-wal"):
            Ledger.open(str(path))
    journal_of(path).unlink()
    assert connections_in(path) == ["early"]


@pytest.mark.parametrize("place", [2, 10, 17, 30, 34, 41, 5_000])
def test_a_damaged_journal_does_not_take_commits_away_in_silence(path, place):
    write_and_be_killed(path)
    journal = bytearray(journal_of(path).read_bytes())
    journal[place] ^= 4
    journal_of(path).write_bytes(journal)
    for _ in range(2):
        with pytest.raises(AvailmonError, match="ledger restore"):
            Ledger.open(str(path))


def test_a_commit_that_a_crash_cut_short_is_no_damage(path):
    write_and_be_killed(path)
    os.truncate(journal_of(path), journal_of(path).stat().st_size - 100)
    assert connections_in(path)[:4] == ["early", "later", "last 0", "last 1"]


def test_restore_waits_for_monitors_to_stop_and_keeps_what_it_replaces(path):
    with held_by_another_process(path):
        refused = availmon("ledger", "restore", "backup.db", cwd=path.parent, status=1)
    assert "is in use: stop every monitor" in refused.stderr
    done = availmon("ledger", "restore", "backup.db", cwd=path.parent)
    assert (connections_in(path), path.stat().st_mode & 0o777) == (["early"], 0o600)
    assert len(connections_in(done.stdout.split()[-1])) == 5


@pytest.mark.parametrize("mishap", ["deleted", "emptied", "overwritten with text", "overwritten with a backup"])
def test_restore_mends_whatever_is_there(path, mishap):
    write_and_be_killed(path)
    MISHAPS[mishap](path)
    with closing(Database(str(path.with_name("copy.db")))) as backup:
        transfer.restore(backup, str(path))
    assert connections_in(path) == ["early"]


def test_a_damaged_backup_is_not_restored(path):
    backup = path.with_name("backup.db")
    backup.write_bytes(backup.read_bytes().replace(b"early", b"earls"))
    with closing(Database(str(backup))) as database, pytest.raises(AvailmonError, match=r"backup\.db is damaged"):
        transfer.restore(database, str(path))
    assert connections_in(path) == ["early", "later"]


@pytest.mark.parametrize("create", [False, True])
def test_a_file_of_0_bytes_is_no_new_ledger(tmp_path, create):
    (path := tmp_path / "availmon.db").touch()
    with pytest.raises(AvailmonError, match=r"0 bytes.*ledger restore.*delete it"):
        Ledger.open(str(path), create=create)
    assert path.stat().st_size == 0


@contextmanager
def without_privileges():
    root = os.geteuid() == 0
    os.seteuid(NOBODY if root else os.geteuid())
    try:
        yield
    finally:
        os.seteuid(0 if root else os.geteuid())


def test_a_folder_or_a_file_that_this_user_may_not_use_is_named(path):
    with tempfile.TemporaryDirectory() as folder:
        for name, mode in (("open.db", 0o666), ("closed.db", 0)):
            Path(shutil.copy(path, Path(folder, name))).chmod(mode)
        Path(folder).chmod(0o555)
        for name, cause in (
            ("open.db", "folder .* is read-only"),
            ("new.db", "folder .* is read-only"),
            ("closed.db", "may not read it"),
        ):
            with without_privileges(), pytest.raises(AvailmonError, match=cause):
                Ledger.open(str(Path(folder, name)))
