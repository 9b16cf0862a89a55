import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.support.tools import ROOT, free_port, need


def test_the_months_report_runs_as_written(tmp_path):
    need("curl")
    section = (ROOT / "README.md").read_text().partition("## Report on a month")[2]
    script, address = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1], f"127.0.0.1:{free_port()}"
    # On a port of its own, so that it cannot post into a monitor that is running here.
    script = script.replace("127.0.0.1:9827", address).replace("acme.yaml &", f"acme.yaml --listen {address} &")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "no_proxy": "*"}
    with subprocess.Popen(
        ["bash", "-ec", script], cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True, process_group=0
    ) as shell:
        try:
            assert shell.wait(300) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
        output = shell.stdout.read()
    assert '"accepted":31,"rejected":0' in output
    assert re.search(r"fra-lon-1.*99\.9990%.*\bmet\b", output, re.IGNORECASE), output
    assert (tmp_path / "acme.pdf").read_bytes().startswith(b"%PDF")
