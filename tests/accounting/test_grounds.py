"""What the figures rest on: assumed time, and the causes that records give."""

import pytest

from tests.support.figures import at, errors, report_of, status

DAY, START = 86_400, at("2026-11-01")
TEN_DAYS = (START, START + 10 * DAY)
OUTAGE = {"type": "outage", "connection": "c", "time": START, "end": START + 100}


@pytest.mark.parametrize(
    ("settings", "records", "assumed"),
    [
        ({}, [status("c", START, "active")], 9 * DAY),
        ({}, [status("c", START + day * DAY, "active") for day in range(10)], 0),
        ({}, [status("c", START, "active"), errors("c", START + 5 * DAY, DAY)], 4 * DAY),
        ({"status": {"hold": "forever"}}, [status("c", START, "active"), errors("c", START + 5 * DAY, DAY)], 8 * DAY),
        ({"status": {"hold": "2d"}}, [status("c", START, "active")], DAY),
        ({"since": START, "errors": {"silence": "clean"}}, [errors("c", START, 100)], 10 * DAY - 100),
        ({"since": START, "errors": {"silence": "clean"}}, [status("c", START, "active")], 9 * DAY),
        ({"since": START}, [OUTAGE], 10 * DAY - 100),
        ({}, [OUTAGE], 0),
    ],
)
def test_assumed_seconds(settings, records, assumed):
    report = report_of({"connections": [{"id": "c", **settings}]}, records, TEN_DAYS)
    assert report["connections"]["c"]["assumed_seconds"] == assumed


def test_a_service_is_assumed_only_where_it_needs_an_assumed_member():
    services = [{"id": "either", "any_of": ["a", "b"]}, {"id": "both", "all_of": ["a", "b"]}]
    records = [status("a", START - 2 * DAY, "active"), *(errors("b", START + day * DAY, DAY) for day in range(4))]
    rows = report_of({"connections": [{"id": "a"}, {"id": "b"}], "services": services}, records, TEN_DAYS)["services"]
    assert (rows["either"]["assumed_seconds"], rows["both"]["assumed_seconds"]) == (6 * DAY, 4 * DAY)


def test_a_cause_moves_no_figure():
    plain = [
        status("c", START + 10, "inactive"),
        errors("c", START + 30, 3, defect=True),
        status("c", START + 99, "active"),
    ]
    told = [plain[0] | {"cause": "Digger"}, plain[1] | {"defect": "LOS"}, plain[2] | {"cause": "Spliced"}]
    without, given = (report_of({}, records, TEN_DAYS)["connections"]["c"] for records in (plain, told))
    (outage,) = given.pop("outage_log")
    assert (outage["causes"], outage["details"]) == (["status"], ["Digger", "LOS", "Spliced"])
    assert given == {key: value for key, value in without.items() if key != "outage_log"}
