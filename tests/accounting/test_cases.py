"""Named timelines with their expected figures."""

import json
import random
from pathlib import Path

import pytest

from monitor.reports.period import period_of
from monitor.reports.selection import Selection, label_pairs
from tests.support.figures import FAR_FUTURE, differences, report_of

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case):
    zone = case["config"].get("timezone", "UTC")
    period = period_of(case.get("month"), case.get("from"), case.get("to"), zone, FAR_FUTURE)
    doubled = random.Random(1).sample(case["records"] * 2, 2 * len(case["records"]))
    # The only argument that a case has is --label.
    selection = Selection(labels=label_pairs(case.get("args", [])[1::2]))
    for records in (case["records"], doubled):
        assert differences(case["expect"], report_of(case["config"], records, period, selection=selection)) == []
