"""One `run --workers 3` on SQLite, whose processes are broken one after another while records flow."""

import os
import signal
import time
from contextlib import suppress
from types import MappingProxyType

from tests.faults.upheaval import SESSION_SECONDS, Upheaval
from tests.support.monitor import Monitor, is_running, write_config
from tests.support.tools import eventually


class Supervised(Upheaval):
    mix = MappingProxyType(
        {
            "kill_a_worker": 55,
            "stop_a_worker": 10,
            "freeze_a_worker": 10,
            "reload": 10,
            "kill_the_main_process": 12,
            "kill_the_broker": 3,
        }
    )

    def __init__(self, trial, broker, folder):
        super().__init__(trial, broker, None, folder)
        self.monitor = Monitor(write_config(folder, self._settings), workers=3)

    def __exit__(self, *error):
        self.monitor.kill()
        self.monitor.http.close()
        super().__exit__(*error)

    def _start_workers(self):
        self.monitor.start()

    def _possible(self, name):
        return name

    def _check_that_no_worker_gave_up(self):
        assert self.monitor.process.poll() is None, self.monitor.log[-5_000:]

    def _living(self):
        return [pid for pid in self.monitor.worker_pids().values() if is_running(pid)]

    def _signal_a_worker(self, *numbers):
        pid = self._random.choice(eventually(self._living))
        for turn, number in enumerate(numbers):
            time.sleep(turn * (SESSION_SECONDS + 1))
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def kill_a_worker(self):
        self._signal_a_worker(signal.SIGKILL)

    def stop_a_worker(self):
        self._signal_a_worker(signal.SIGTERM)

    def freeze_a_worker(self):
        self._signal_a_worker(signal.SIGSTOP, signal.SIGCONT)

    def reload(self):
        self.monitor.process.send_signal(signal.SIGHUP)

    def kill_the_main_process(self):
        self.monitor.kill()
        eventually(lambda: not self._living())
        self.monitor.start()
