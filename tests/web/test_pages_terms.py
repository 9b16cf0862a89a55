"""The pages say the same as the reports where terms change, outages are short, and data is thin or excluded."""

import re
import time
from datetime import UTC, datetime

import pytest

from tests.support.figures import errors, status
from tests.support.monitor import running
from tests.web.markup import words
from tests.web.network import DAY, iso, noon, outage

NOW = int(time.time())
MONTH_START = int(datetime.now(UTC).replace(day=1, hour=0, minute=0, second=0).timestamp())
HALF_WAY = (MONTH_START + NOW) // 2
G827 = {"g827": {"elements": [{"type": "NPE", "km": 450}]}}
SETTINGS = {
    "slas": {
        "lax": {"availability": "90%"},
        "strict": {"availability": "99.999%"},
        "patient": {"availability": "99.9%", "min_outage": "60s", "max_outage": "10m", "period": "year"},
    },
    "connections": [
        {"id": "upgraded", "sla": "lax", "changes": [{"from": iso(HALF_WAY), "sla": "strict"}]},
        {"id": "brief", "sla": "patient"},
        {"id": "parked", "sla": "lax"},
        {"id": "young", "path": "VC-4", "objective": G827},
        {"id": "old-leg", "until": iso(NOW - DAY)},
        {"id": "new-leg"},
    ],
    "services": [{"id": "pair", "any_of": ["old-leg", "new-leg"]}],
    "maintenance": [{"connections": ["parked"], "start": iso(MONTH_START), "duration": "40d", "reason": "Rebuild"}],
}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with running(tmp_path_factory.mktemp("terms"), SETTINGS) as monitor:
        held = ("upgraded", "brief", "parked", "old-leg", "new-leg")
        monitor.post([status(name, NOW - 400 * DAY, "active") for name in held])
        monitor.post([*outage("upgraded", noon(NOW, 70), 3_600), status("old-leg", NOW - DAY, "inactive")])
        monitor.post([*outage("brief", noon(NOW, 3), 30), *outage("brief", noon(NOW, 2), 900)])
        monitor.post([errors("young", noon(NOW, 3), DAY), errors("young", noon(NOW, 3) + 60, 120, defect="LOS")])
        yield lambda path: monitor.http.get(path).raise_for_status().text


def test_an_earlier_month_keeps_the_verdict_of_its_own_terms(page):
    text = page("/connection?name=upgraded")
    month = datetime.fromtimestamp(noon(NOW, 70), UTC).strftime("%b %Y")
    assert re.search(rf"{month} 99\.8\d+% Met", words(text, "year"))
    assert re.search("lax Met .* strict On track", words(text, "parts"))
    assert "SLA strict On track" in words(text, "verdict")


def test_a_short_outage_is_marked_and_a_long_one_is_named_as_the_breach(page):
    text = page("/connection?name=brief")
    assert re.search("15m reported down .* 0s reported down Too short to count", words(text, "log"))
    assert "Breached Fails on an outage over 10m" in words(text, "verdict")


def test_the_budgets_graph_falls_by_what_was_counted(page):
    points = re.search(r'<polyline points="([^"]*)"', page("/connection?name=brief"))[1].split()
    depths = [float(point.partition(",")[2]) for point in points]
    assert depths == sorted(depths)
    assert (depths[0], depths[-1]) == (0, pytest.approx(100 * 900 / (365 * DAY / 1_000), abs=0.02))


def test_a_wholly_excluded_period_says_so(page):
    text = page("/connection?name=parked")
    assert "Wholly excluded" in words(text, "judged")
    assert "Excluded" in words(text, "verdict")
    assert "No data" not in page("/list?q=parked")


def test_an_objective_with_too_little_data_is_not_met_and_causes_are_in_plain_words(page):
    text = page("/connection?name=young")
    assert re.search("Too little data .* of the year's allowance is spent", words(text, "g827"))
    assert "errors (near end): LOS" in words(text, "log")
    assert "errors (near end): LOS" in page(f"/explain?connection=young&at={noon(NOW, 3) + 70}")


def test_a_leg_that_has_left_service_is_no_member(page):
    assert "old-leg" not in words(page("/service?name=pair"), "members")
