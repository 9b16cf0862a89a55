"""Each example's configuration, run by the command in its own first lines."""

import json
import re
import shlex

import pytest

from tests.support.figures import by_name
from tests.support.monitor import availmon
from tests.support.tools import ROOT

# Seconds of downtime, and the verdict.
EXPECTED = {
    "sdh": {"fra-lon-1": (25, None), "fra-lon-2": (0, None), "fra-lon": (0, "met")},
    "frame-relay": {"nyc-bos": (120, "breached"), "nyc-phl": (30, "met")},
    "telegraf": {"branch-7": (20, None)},
}


@pytest.mark.parametrize("folder", sorted((ROOT / "examples").iterdir()), ids=lambda folder: folder.name)
def test_it_runs_as_it_says_with_no_warning(folder):
    (command,) = re.findall(r"^# Try it: availmon (.*)", (folder / "availmon.yaml").read_text(), re.MULTILINE)
    done = availmon(*shlex.split(command), "--format", "json", cwd=folder)
    report = by_name(json.loads(done.stdout))
    rows = report["connections"] | report["services"]
    assert {name: (row["unavailable_seconds"], row["verdict"]) for name, row in rows.items()} == EXPECTED[folder.name]
    assert "WARNING" not in done.stderr
