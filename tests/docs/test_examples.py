"""Each example's configuration, run by the command in its own first lines."""

import json
import re
import runpy
import shlex

import pytest

from tests.support.figures import at, by_name, report_of
from tests.support.monitor import availmon
from tests.support.tools import ROOT

# Seconds of downtime, and the verdict.
EXPECTED = {
    "sdh": {"fra-lon-1": (25, None), "fra-lon-2": (0, None), "fra-lon": (0, "met")},
    "frame-relay": {"nyc-bos": (120, "breached"), "nyc-phl": (30, "met")},
    "telegraf": {"branch-7": (20, None)},
}


@pytest.mark.parametrize(
    "folder", sorted(each.parent for each in ROOT.glob("examples/*/availmon.yaml")), ids=lambda folder: folder.name
)
def test_it_runs_as_it_says_with_no_warning(folder):
    (command,) = re.findall(r"^# Try it: availmon (.*)", (folder / "availmon.yaml").read_text(), re.MULTILINE)
    done = availmon(*shlex.split(command), "--format", "json", cwd=folder)
    report = by_name(json.loads(done.stdout))
    rows = report["connections"] | report["services"]
    assert {name: (row["unavailable_seconds"], row["verdict"]) for name, row in rows.items()} == EXPECTED[folder.name]
    assert "WARNING" not in done.stderr


def test_the_collectors_columns_give_a_second_to_each_of_its_circuits():
    collector, start = runpy.run_path(str(ROOT / "examples/columns/collector.py")), at("2026-11-02")
    messages = [json.loads(collector["message"](start + second)) for second in range(20)]
    rows = report_of({}, messages, (start, start + 20))["connections"]
    assert {name: row["available_seconds"] for name, row in rows.items()} == dict.fromkeys(collector["CIRCUITS"], 20)
