"""`availmon demo` as a process of its own."""

import os
import re
import subprocess
from contextlib import contextmanager
from typing import NamedTuple

import httpx

from tests.support.monitor import COMMAND, parse_metrics


class Demo(NamedTuple):
    process: subprocess.Popen
    tour: str
    url: str
    config: str

    def get(self, path, **parameters):
        return httpx.get(self.url + path, params=parameters, timeout=60, trust_env=False).raise_for_status()

    def metrics(self):
        return parse_metrics(self.get("/metrics").text)


@contextmanager
def demo(folder, *arguments):
    """Runs in `folder`, which also takes its temporary files."""
    command = [*COMMAND, "demo", "--listen", "127.0.0.1:0", *arguments]
    environment = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            tour = ""
            while " explain " not in tour:
                line = process.stdout.readline()
                assert line, f"the demo stopped after saying: {tour}"
                tour += line
            yield Demo(process, tour, re.search(r"(http://\S+)/\n", tour)[1], re.search(r"_CONFIG=(\S+)", tour)[1])
        finally:
            process.kill()
