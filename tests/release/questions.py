"""What a ledger holds, asked in the same way of that release and of this code.

`python` is the interpreter that has availmon, and `folder` holds availmon.yaml.
"""

import json
import subprocess
from contextlib import contextmanager

import httpx

from tests.support.tools import eventually, free_port

MONTH = "2025-11"
LISTS = ("maintenance", "rejects", "withdraw", "note")


def output(python, folder, *arguments):
    done = subprocess.run([python, *arguments], cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def availmon(python, folder, *arguments):
    return output(python, folder, "-m", "monitor", *arguments)


def stored(run, lists=LISTS):
    """The same values must be given for ever. `run` gives the output of a command."""

    def ask(*arguments):
        return json.loads(run(*arguments, "--format", "json"))

    report = ask("report", "--month", MONTH)
    return {
        "report": {key: report[key] for key in ("connections", "services", "network", "rejected")},
        "issued report": ask("report", "--month", MONTH, "--revision", "1"),
        **{name: ask(name, "list") for name in lists},
    }


@contextmanager
def serving(python, folder, *arguments):
    """The process of `availmon run`, whose log is run.log, and a client for it."""
    address = f"127.0.0.1:{free_port()}"
    command = [python, "-m", "monitor", "run", "--listen", address, *arguments]
    with (
        open(folder / "run.log", "w") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process,
        httpx.Client(base_url=f"http://{address}", timeout=120, trust_env=False) as http,
    ):

        def ready():
            if process.poll() is not None:
                raise RuntimeError((folder / "run.log").read_text())
            try:
                return http.get("/readyz").is_success
            except httpx.TransportError:
                return False

        try:
            eventually(ready, 120)
            yield process, http
        finally:
            process.kill()
