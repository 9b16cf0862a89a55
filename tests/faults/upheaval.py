"""Workers in one group, a broker and PostgreSQL, which are broken one after another while records flow."""

import json
import os
import signal
import time
from collections import Counter
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from monitor.config.model import Config
from monitor.errors import StoreError
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.reports.selection import Selection
from monitor.sources.kafka.cursors import Cursors
from tests.faults.traffic import PARTITIONS, WITNESS, Traffic
from tests.faults.workers import start_worker
from tests.support.monitor import running
from tests.support.tools import eventually, free_port

# How many of each in a hundred.
MIX = {
    "kill_a_worker": 52,
    "add_a_worker": 15,
    "stop_a_worker": 12,
    "lose_a_worker": 5,
    "freeze_a_worker": 3,
    "crash_the_store": 10,
    "kill_the_broker": 2,
    "restart_the_broker": 1,
}
SESSION_SECONDS = 2
_MOST_WORKERS = 4


class Worker(NamedTuple):
    number: int
    process: object

    @property
    def is_static(self):
        """Such a member keeps its partitions over a restart. Others cause a rebalance."""
        return self.number < 2


class Upheaval:
    mix = MIX

    def __init__(self, trial, broker, database, folder):
        """With no `database`, the ledger is an SQLite file."""
        self.done, self.seconds, self.during_recovery = Counter(), Counter(), 0
        self._trial, self._random, self._broker, self._database = trial, trial.random, broker, database
        self._folder, self._numbers, self._workers = folder, count(), []
        topic = broker.topic(PARTITIONS)
        trial.settings["connections"].append({"id": WITNESS, "since": trial.start, "until": trial.end})
        kafka = broker.settings(topic, session_timeout_ms=SESSION_SECONDS * 1_000)
        store = database.database() if database else str(folder / "availmon.db")
        self._settings = trial.settings | {"kafka": kafka, "store": store}
        self._config = Config.model_validate(trial.settings)
        self.ledger = Ledger.open(self._settings["store"])
        self._cursors = Cursors(self.ledger.memory, kafka["group_id"])
        self._traffic = Traffic(trial, broker, topic)
        self._began = time.monotonic()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self._workers:
            worker.process.kill()
            worker.process.join()
        self.ledger.close()

    def serving(self):
        return running(self._folder, self._settings, role="serve", quiet=True)

    def summary(self):
        kinds = ", ".join(
            f"{name.replace('_', ' ')} {self.done[name]} in {self.seconds[name]:.0f} s" for name in sorted(self.done)
        )
        return (
            f"{self.done.total()} faults ({kinds}; {self.during_recovery} before reading had resumed), "
            f"{len(self._traffic.witnessed)} messages, {time.monotonic() - self._began:.0f} s"
        )

    def _start_workers(self):
        for _ in range(3):
            self.add_a_worker()

    def run(self, faults):
        self._start_workers()
        self._traffic.start()
        self._wait_for_progress()
        for number, name in enumerate(self._plan(faults), 1):
            self._traffic.release(number / faults)
            time.sleep(self._random.uniform(0, 0.3))
            self._check_that_no_worker_gave_up()
            name, began = self._possible(name), time.monotonic()
            getattr(self, name)()
            self.done[name] += 1
            if self._random.random() < 1 / 3:
                self.during_recovery += number < faults
            else:
                self._wait_for_progress()
            self.seconds[name] += time.monotonic() - began
            if number % 25 == 0:
                print(f"{self.summary()}; the first {self._check_the_horizon()} are stored", flush=True)
        self._check_the_horizon()
        self._traffic.end()
        self._trial.include(self._traffic.witnessed)

    def _check_the_horizon(self):
        """Whatever was sent before the time that the ledger calls caught up is in it. Returns how much that is."""

        def measured():
            with suppress(StoreError):
                seconds = self._traffic.witnessed_before(min(self.ledger.watermarks.all().values()))
                if seconds:
                    period = Period(self._trial.start, self._trial.start + seconds)
                    report = build_report(self.ledger, self._config, period, Selection(connections=(WITNESS,)))
                    return seconds, report["connections"][0]["unknown_seconds"]
            return None

        seconds, unknown = eventually(measured, 300)
        assert unknown == 0, f"{unknown} of the first {seconds} messages are missing behind the horizon"
        return seconds

    def _plan(self, faults):
        """Even a short one has every kind."""
        names = [*self.mix, *self._random.choices(list(self.mix), list(self.mix.values()), k=faults)][:faults]
        return self._random.sample(names, faults)

    def _possible(self, name):
        """The group keeps its static members, and does not grow without end."""
        if name == "add_a_worker" and len(self._workers) >= _MOST_WORKERS:
            return "stop_a_worker"
        if name in ("stop_a_worker", "lose_a_worker") and all(worker.is_static for worker in self._workers):
            return "add_a_worker"
        return name

    def _messages_read(self):
        with suppress(StoreError):
            return sum(cursor.furthest for cursor in self._cursors.all().values()) + 1

    def _wait_for_progress(self):
        before = eventually(self._messages_read, 300)

        def progressed():
            self._check_that_no_worker_gave_up()
            return (self._messages_read() or 0) > before

        eventually(progressed, 300)

    def _log_of(self, number):
        return self._folder / f"worker-{number}.log"

    def _check_that_no_worker_gave_up(self):
        """Only one that starts while the store is away may: it is started again, as a supervisor would."""
        for worker in [each for each in self._workers if not each.process.is_alive()]:
            last_line = self._log_of(worker.number).read_text().splitlines()[-1]
            if "ledger" not in last_line and "cannot listen" not in last_line:
                raise RuntimeError(f"worker {worker.number} ended with {worker.process.exitcode}: {last_line}")
            self._workers.remove(worker)
            self._start(worker.number)

    def _start(self, number):
        worker, config = Worker(number, None), self._folder / f"worker-{number}.yaml"
        kafka = self._settings["kafka"] | ({"group_instance_id": f"worker-{number}"} if worker.is_static else {})
        config.write_text(json.dumps(self._settings | {"kafka": kafka}))
        self._workers.append(worker._replace(process=start_worker(config, free_port(), self._log_of(number))))

    def _end(self, how, *, static):
        worker = self._random.choice([each for each in self._workers if each.is_static == static])
        self._workers.remove(worker)
        getattr(worker.process, how)()
        worker.process.join(120)
        assert not worker.process.is_alive(), f"worker {worker.number} does not stop"
        worker.process.close()
        return worker.number

    def kill_a_worker(self):
        self._start(self._end("kill", static=True))

    def add_a_worker(self):
        self._start(next(self._numbers))

    def stop_a_worker(self):
        self._end("terminate", static=False)

    def lose_a_worker(self):
        self._end("kill", static=False)

    def freeze_a_worker(self):
        """For longer than its session, so that it wakes up holding partitions that are now another's."""
        pid = self._random.choice(self._workers).process.pid
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGSTOP)
            time.sleep(SESSION_SECONDS + 1)
            os.kill(pid, signal.SIGCONT)

    def crash_the_store(self):
        self._database.crash()
        time.sleep(self._random.uniform(0, 0.5))
        self._database.start()

    def kill_the_broker(self):
        self._broker.stop()
        self._broker.start()

    def restart_the_broker(self):
        self._broker.shut_down()
        self._broker.start()
