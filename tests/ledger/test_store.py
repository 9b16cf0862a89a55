"""The ledger, on both stores."""

import json
import sqlite3
import threading
from pathlib import Path
from random import Random

import pytest

from monitor.config.maintenance import Window
from monitor.config.model import Config
from monitor.errors import AvailmonError, StoreError
from monitor.figures.live import LiveFigures
from monitor.intake.intake import Intake
from monitor.ledger import database, head, schema, transfer
from monitor.ledger.folding import drop_folded
from monitor.ledger.store import Ledger
from monitor.ledger.summary import summary
from monitor.reports.build import build_report
from monitor.reports.period import Period
from tests.accounting import scenarios
from tests.accounting.scenarios import END, MIDNIGHT, START
from tests.support.figures import FAR_FUTURE, at, by_name, errors, report_of, status, store
from tests.support.live import Clock, metrics_of

T = at("2026-11-02")
PLAIN = Config()


def report(ledger, config=PLAIN, start=T, end=T + 86_400, present=FAR_FUTURE):
    return by_name(build_report(ledger, config, Period(start, end), present=present))


def filled(ledger, seed=3):
    random = Random(seed)
    settings, records = scenarios.configuration(random), scenarios.records(random)
    config = Config.model_validate(settings)
    store(ledger, config, records[::2])
    ledger.fold()
    store(ledger, config, records[1::2])
    return settings, records, config


def test_it_gives_the_figures_of_the_records_after_reopening(store_url):
    with Ledger.open(store_url) as ledger:
        settings, records, config = filled(ledger)
    with Ledger.open(store_url, create=False) as ledger:
        assert report(ledger, config, START, END) == report_of(settings, records, (START, END))


def test_a_new_ledger_waits_for_another_opener_that_holds_the_lock(tmp_path):
    path = tmp_path / "ledger.db"
    Ledger.open(str(path)).close()
    other = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    other.execute("PRAGMA journal_mode = DELETE")
    other.execute("BEGIN IMMEDIATE")
    release = threading.Timer(0.5, other.close)
    release.start()
    with Ledger.open(str(path)) as ledger, ledger.database.connected() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
    release.join()


def test_writers_folders_and_a_follower_at_once_lose_nothing(store_url):
    names, failures = [f"c{number}" for number in range(300)], []

    def write(worker):
        try:
            with Ledger.open(store_url) as own:
                for second in range(worker, 40, 4):
                    store(
                        own,
                        PLAIN,
                        [errors(name, T + second, defect=True) for name in Random(second).sample(names, 300)],
                    )
                    if second % 3 == 0:
                        own.fold()
        except Exception as error:
            failures.append(error)

    threads = [threading.Thread(target=write, args=(worker,)) for worker in range(4)]
    for thread in threads:
        thread.start()
    with Ledger.open(store_url) as ledger:
        live = LiveFigures(ledger, PLAIN, Clock(T + 100))
        while any(thread.is_alive() for thread in threads):
            live.now()
        assert failures == []
        samples = metrics_of(live)
        assert {samples.value("availmon_unavailable_seconds", connection=name, window="month") for name in names} == {
            40
        }
        assert {row["unavailable_seconds"] for row in report(ledger)["connections"].values()} == {40}


def test_clean_seconds_fold_into_one_span(store_url):
    with Ledger.open(store_url) as ledger:
        sizes = []
        for first in (0, 30):
            for second in range(first, first + 30):
                store(ledger, PLAIN, [errors(f"c{number}", T + second) for number in range(200)])
            ledger.fold()
            drop_folded(ledger.database)
            sizes.append(summary(ledger)["folded_bytes"] + summary(ledger)["recent_bytes"])
        assert sizes[1] <= sizes[0] * 1.1 < 200 * 100
        assert report(ledger)["connections"]["c7"]["available_seconds"] == 60


def test_a_newer_format_is_refused_by_a_newcomer_and_by_a_running_writer(store_url):
    with Ledger.open(store_url) as ledger:
        with ledger.database.writing() as (connection, _):
            head.change(connection, format_version=schema.FORMAT_VERSION + 1)
        for attempt in (lambda: Ledger.open(store_url), lambda: store(ledger, PLAIN, [errors("c", T)])):
            with pytest.raises(AvailmonError, match=r"format version 4.*upgrade availmon"):
                attempt()


def test_a_ledger_of_format_1_opens_whole(tmp_path):
    with sqlite3.connect(tmp_path / "old.db") as old:
        old.executescript(Path(__file__).with_name("format-1.sql").read_text())
    given = json.loads(Path(__file__).with_name("format-1.json").read_text())
    settings, records = given["settings"], given["records"]
    settings["maintenance"].append({"start": MIDNIGHT, "duration": 7})
    wanted = report_of(settings, records, (START, END))
    settings["maintenance"].pop()
    with Ledger.open(str(tmp_path / "old.db")) as ledger:
        found = report(ledger, Config.model_validate(settings), START, END)
        assert [reject.raw for reject in ledger.rejects.each()] == [b"garbage"]
    for name, row in wanted["connections"].items():
        keys = ("available_seconds", "unavailable_seconds", "excluded_seconds", "errors")
        assert [found["connections"][name][key] for key in keys] == [row[key] for key in keys]


def test_reading_creates_no_ledger(store_url):
    for _ in range(2):
        with pytest.raises(AvailmonError, match="there is no ledger"):
            Ledger.open(store_url, create=False)


def test_a_file_that_is_no_ledger_is_named_and_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("some notes\n" * 100)
    with pytest.raises(AvailmonError, match=r"notes.txt .*file is not a database"):
        Ledger.open(str(path))
    assert path.read_text() == "some notes\n" * 100


def test_no_error_shows_the_password(postgresql):
    url = postgresql.database().replace("availmon@", "availmon:hunter2@") + "-absent"
    with pytest.raises(StoreError, match="does not exist") as raised:
        Ledger.open(url)
    assert "hunter2" not in str(raised.value)


def test_names_and_rejects_are_kept_as_they_came(store_url):
    name = "x'); DROP TABLE availmon_head; -- %s :y Ünï"
    with Ledger.open(store_url) as ledger:
        for _ in range(2):
            intake = Intake(PLAIN)
            intake.offer(status(name, T, "active"), "here")
            intake.reject(b"\xff\x00junk", "file \udcff\0", "why")
            ledger.append(intake.take())
        (reject,) = ledger.rejects.each()
        assert (reject.raw, reject.reason, ledger.connections()) == (b"\xff\x00junk", "why", [name])
        ledger.rejects.remove([reject.id])
        assert ledger.rejects.count() == 0


def test_a_cancelled_window_stays_on_record(store_url):
    window = Window.model_validate(
        {"start": "2026-01-05T01:00", "duration": "1h", "repeat": "FREQ=DAILY", "reason": "Patch"}
    )
    with Ledger.open(store_url) as ledger:
        store(ledger, PLAIN, [status("c", T, "active")])
        first, second = (ledger.maintenance.add(window, "ana", zone) for zone in ("UTC", "Asia/Tokyo"))
        assert report(ledger)["connections"]["c"]["excluded_seconds"] == 7_200
        ledger.maintenance.cancel(first.id, "bo", "Mistake")
        kept = ledger.maintenance.cancel(second.id, "bo", "", keep_past=True)
        assert report(ledger)["connections"]["c"]["excluded_seconds"] == 3_600
        later = kept.cancelled_at + 1
        assert report(ledger, start=later, end=later + 86_400)["connections"]["c"]["excluded_seconds"] == 0
        assert [(each.added_by, each.cancelled_by, each.cancel_reason) for each in ledger.maintenance.all()] == [
            ("ana", "bo", "Mistake"),
            ("ana", "bo", ""),
        ]
        with pytest.raises(AvailmonError, match="was cancelled by bo"):
            ledger.maintenance.cancel(first.id, "cy", "")


def test_a_ledger_moves_to_postgresql_and_back_to_a_file(tmp_path, postgresql):
    stores = [str(tmp_path / "first.db"), postgresql.database(), str(tmp_path / "backup.db")]
    with Ledger.open(stores[0]) as ledger:
        *_, config = filled(ledger)
        ledger.maintenance.add(
            Window.model_validate({"start": START, "duration": 50, "reason": "Splice"}), "ana", "UTC"
        )
        store(ledger, config, [{"type": "nonsense"}])
        wanted = report(ledger, config, START, END)
    for source, target in ((0, 1), (1, 2)):
        with Ledger.open(stores[source]) as ledger:
            transfer.copy(ledger.database, stores[target])
            with pytest.raises(AvailmonError, match=r"in use|exists"):
                transfer.copy(ledger.database, stores[target])
        with Ledger.open(stores[target], create=False) as copied:
            assert report(copied, config, START, END) == wanted
    with Ledger.open(stores[1]) as moved:
        store(moved, PLAIN, [errors("new", T, 5), {"type": "more nonsense"}])
        moved.fold()
        assert (report(moved)["connections"]["new"]["available_seconds"], moved.rejects.count()) == (5, 2)


@pytest.mark.parametrize("renumbered", [False, True])
def test_a_store_that_went_back_is_noticed(store_url, renumbered):
    with Ledger.open(store_url) as ledger:
        store(ledger, PLAIN, [errors("b", T)])
        live = LiveFigures(ledger, PLAIN)
        with ledger.database.writing() as (connection, _):
            schema.streams.remove_where(connection)
            schema.segments.remove_where(connection)
            head.change(connection, last_segment=0, streams=0)
        with pytest.raises(AvailmonError, match="has lost commits"):
            live.update()
        if renumbered:
            with Ledger.open(store_url) as other:
                store(other, PLAIN, [errors("c", T)])
        with pytest.raises(AvailmonError, match="has lost commits"):
            store(ledger, PLAIN, [errors("b", T, 60, defect=True)])


def test_a_frozen_writer_does_not_hold_the_others_unnoticed(postgresql, monkeypatch):
    monkeypatch.setattr(database, "_WRITE_TIMEOUTS", database._WRITE_TIMEOUTS.replace("10s", "100ms"))
    with (
        Ledger.open(postgresql.database()) as ledger,
        ledger.database.writing(),
        pytest.raises(StoreError, match="lock timeout"),
    ):
        store(ledger, PLAIN, [errors("c", T)])
