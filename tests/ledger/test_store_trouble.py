"""A store that hangs: calls end, and the running figures are still given, and say that they are behind."""

import sqlite3
import threading
from contextlib import closing, contextmanager

import pytest

from monitor.config.model import Config
from monitor.errors import StoreError
from monitor.figures import live as live_module
from monitor.figures.live import LiveFigures
from monitor.ledger import file, postgresql, waits
from monitor.ledger.store import Ledger
from tests.support.figures import at, errors, store
from tests.support.live import Clock, metrics_of
from tests.support.tools import eventually

T = at("2026-11-02")
PLAIN = Config()


@pytest.fixture
def server(request):
    return request.getfixturevalue("postgresql")


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(waits, "STALL_SECONDS", 0.5)


@contextmanager
def locked(path):
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        yield


def downtime(live):
    return metrics_of(live).value("availmon_unavailable_seconds", connection="c", window="month")


def test_a_locked_file_is_known_before_the_write_fails_and_readers_go_on(tmp_path):
    with Ledger.open(path := str(tmp_path / "ledger.db")) as ledger:
        store(ledger, PLAIN, [errors("c", T, 20, defect=True)])
        live = LiveFigures(ledger, PLAIN, Clock(T + 100))
        writer = threading.Thread(target=store, args=(ledger, PLAIN, [errors("c", T + 20, 10, defect=True)]))
        with locked(path):
            writer.start()
            assert "is locked, or does not answer" in eventually(lambda: ledger.database.stall)
            assert downtime(live) == 20
        writer.join()
        assert (ledger.database.stall, downtime(live)) == (None, 30)


def test_a_write_to_a_locked_file_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "LOCK_WAIT", 0.1)
    path = str(tmp_path / "ledger.db")
    with Ledger.open(path) as ledger, locked(path), pytest.raises(StoreError, match="database is locked"):
        store(ledger, PLAIN, [errors("c", T)])


def test_a_call_to_a_frozen_server_ends_and_commits_nothing(server, monkeypatch):
    with Ledger.open(server.database()) as ledger:
        with monkeypatch.context() as patch, pytest.raises(StoreError, match="has not answered"):  # noqa: SIM117
            with ledger.entries.editing() as editor, server.frozen():
                patch.setattr(postgresql, "SILENCE_SECONDS", 0.3)
                editor.add("note", {}, "ana")
        assert ledger.entries.add("note", {}, "ana").id == 1


@pytest.mark.parametrize("when", ["between reads", "in the background", "in a repair"])
def test_figures_are_given_while_the_server_is_frozen(server, monkeypatch, when):
    monkeypatch.setattr(live_module, "LONGEST_WAIT", 600)
    monkeypatch.setattr(postgresql, "SILENCE_SECONDS", 600)
    clock = Clock(T + 3 * 86_400)
    with Ledger.open(server.database()) as ledger:
        store(
            ledger, PLAIN, [errors("c", T, 20, defect=True), errors("c", T + 20, 60), errors("c", clock.now - 60, 60)]
        )
        live = LiveFigures(ledger, PLAIN, clock)
        # It is late, so the connection has to be computed again.
        store(ledger, PLAIN, [errors("c", T + 20, 10, defect=True)])
        frozen, load, background = threading.Event(), live_module.load, threading.Thread(target=live.update)
        if when == "in a repair":
            repairing = threading.Event()
            monkeypatch.setattr(live_module, "load", lambda *given: (repairing.set(), frozen.wait(), load(*given)))
            monkeypatch.setattr(live_module, "DELIVER_SECONDS", 0)
            background.start()
            assert repairing.wait(120)

        with server.frozen():
            frozen.set()
            if when == "in the background":
                background.start()
            assert live.now().catching_up
            assert "does not answer" in live.store_problem
            assert (downtime(live), metrics_of(live).value("availmon_state", connection="c")) == (20, 1)
            clock.now += 3_600
            assert metrics_of(live).value("availmon_state", connection="c") == 2
        eventually(lambda: not live.update() and downtime(live) == 30)
        assert live.store_problem is None
