"""Logs with the outages that they stand for."""

import json
from pathlib import Path

import pytest

from tests.formats.support import read
from tests.support.figures import at, differences, report_of

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case):
    found = read(case["files"]["r.log"], case["config"], year=2025)
    report = report_of(case["config"], found.records, (at(case["from"]), at(case["to"])))
    assert (differences(case["expect"], report), found.rejects) == ([], [])
