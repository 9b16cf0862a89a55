"""The faults of `run --workers` that take too long for `make test`."""

import os
import signal
import sqlite3
from contextlib import closing

import pytest

from monitor.ledger import head, losses
from monitor.ledger.store import Ledger
from tests.faults.supervised import Supervised
from tests.faults.trial import FULL, MIXED_FAULTS, Trial
from tests.support.figures import errors
from tests.support.kafka import Apache, own_broker
from tests.support.monitor import running
from tests.support.tools import eventually

pytestmark = pytest.mark.skipif(not FULL, reason="`make faults` runs these")
START = 1_790_000_000


@pytest.fixture(scope="module")
def apache():
    with own_broker(Apache) as server:
        yield server


def says(monitor, words):
    eventually(lambda: words in monitor.http.get("/readyz").text, 120)


def ready(monitor):
    eventually(lambda: monitor.http.get("/readyz").is_success, 120)


def test_mixed_faults(apache, tmp_path):
    trial = Trial(60)
    with Supervised(trial, apache, tmp_path) as upheaval:
        upheaval.run(max(MIXED_FAULTS // 10, len(Supervised.mix)))
        trial.check(upheaval.monitor)
        assert upheaval.monitor.report(trial.start, trial.end)["rejected"] == 0
        assert upheaval.ledger.entries.all(losses.KIND) == []
        assert "Traceback" not in upheaval.monitor.log
        print(f"{upheaval.summary()}: no second differs")


def test_a_worker_that_hangs_and_then_keeps_ending(apache, tmp_path):
    topic = apache.topic()
    with running(tmp_path, {"kafka": apache.settings(topic)}, workers=1, role="ingest") as monitor:
        ready(monitor)
        ended = [monitor.worker_pids()[1]]
        os.kill(ended[0], signal.SIGSTOP)
        apache.send(topic, [errors("c", START)])
        says(monitor, "worker 1 does not answer")
        assert monitor.value("availmon_kafka_up") == 0
        for _ in range(2):
            eventually(lambda: monitor.worker_pids()[1] not in ended, 120)
            ended.append(monitor.worker_pids()[1])
            os.kill(ended[-1], signal.SIGKILL)
        says(monitor, "has ended 3 times in a row")
        ready(monitor)
        assert "worker 1 was silent for 30 s, and was killed. It starts again in 0.5 s." in monitor.log
        assert "3 times in a row. It starts again in 2 s." in monitor.log
        assert monitor.value("availmon_worker_restarts_total", worker="1") == 3
        assert monitor.value("availmon_records_total") == 1


def test_a_worker_shows_trouble_with_the_store_and_stops_the_monitor_if_commits_are_lost(apache, tmp_path):
    topic = apache.topic()
    with (
        running(tmp_path, {"kafka": apache.settings(topic)}, workers=2, role="ingest") as monitor,
        closing(sqlite3.connect(tmp_path / "availmon.db", timeout=60, isolation_level=None)) as database,
    ):
        ready(monitor)
        # Only a worker writes a segment here.
        database.execute("CREATE TRIGGER no BEFORE INSERT ON availmon_segments BEGIN SELECT RAISE(ABORT, 'full'); END")
        apache.send(topic, [errors("c", START)])
        says(monitor, "availmon.db: full")
        assert (monitor.value("availmon_store_up"), monitor.value("availmon_records_total")) == (0, 0)
        database.execute("DROP TRIGGER no")
        eventually(lambda: monitor.value("availmon_store_up") == monitor.value("availmon_records_total") == 1)

        with Ledger.open(str(tmp_path / "availmon.db")) as ledger, ledger.database.writing() as (connection, _):
            head.change(connection, last_segment=0)
        assert monitor.process.wait(120) == 1
        assert "has lost commits" in monitor.log.splitlines()[-1]
