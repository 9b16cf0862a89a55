"""When an ITU objective is met, missed, or not yet known."""

import pytest

from tests.support.figures import at, errors, report_of, status

DAY, END = 86_400, at("2026-12-01")
NOVEMBER = (at("2026-11-01"), END)
# AR 0.9975, so 78,840 s a year, and 8 outages.
G827 = {"g827": {"elements": [{"type": "NPE", "km": 450}]}}
F1703 = {"f1703": {"sections": [{"type": "access", "km": 30}]}}
NINETY_PERCENT = 365 * DAY * 9 // 10


def watched(seconds, *outages):
    records = [status("c", END - seconds, "active")]
    for place, length in enumerate(outages, 1):
        records += [status("c", END - place * DAY, "inactive"), status("c", END - place * DAY + length, "active")]
    return records


@pytest.mark.parametrize(
    ("records", "met"),
    [
        (watched(NINETY_PERCENT - 1), None),
        (watched(NINETY_PERCENT), True),
        (watched(30 * DAY, 78_840), None),
        (watched(30 * DAY, 78_841), False),
        (watched(30 * DAY, *[1] * 8), None),
        (watched(30 * DAY, *[1] * 9), False),
        (watched(365 * DAY, 78_840), True),
        (watched(NINETY_PERCENT, 70_956), True),
        (watched(NINETY_PERCENT, 70_957), False),
    ],
)
def test_a_yearly_objective_of_a_connection_and_of_a_service(records, met):
    settings = {
        "connections": [{"id": "c", "objective": G827}],
        "services": [{"id": "s", "all_of": "c", "objective": G827}],
    }
    report = report_of(settings, records, NOVEMBER)
    assert report["connections"]["c"]["objectives"]["g827"]["met"] is met
    assert report["services"]["s"]["objectives"]["g827"]["met"] is met


def radio(records):
    row = report_of({"connections": [{"id": "c", "objective": F1703}]}, records, NOVEMBER)["connections"]["c"]
    return row["objectives"]["f1703"]


def test_a_radio_link_meets_its_objective_only_if_each_direction_does():
    near = [errors("c", END - day * DAY, DAY) for day in range(1, 366)]
    assert radio(near)["met"] is True
    assert radio([*near, errors("c", END - DAY, DAY, direction="far")])["met"] is None
    assert radio(watched(365 * DAY))["met"] is True


def test_a_lost_probe_counts_against_both_directions():
    clean = [errors("c", END - DAY, DAY, direction=side) for side in ("near", "far")]
    lost = {"type": "loopback", "connection": "c", "time": END - DAY, "seconds": DAY // 4, "replied": False}
    found, each = radio([*clean, lost]), {"ar": 0.75, "outages": 1}
    assert (found["met"], found["directions"]) == (False, {"near": each, "far": each})


@pytest.mark.parametrize(
    ("path", "limits"),
    [
        ("64k", {"esr": 0.04, "bber": None, "not_judged": ["bber"]}),
        ("ODU1", {"esr": None, "bber": 4e-5, "not_judged": ["esr"]}),
        ("ODU2", {"bber": 1e-5}),
        ("ODU3", {"bber": 2.5e-6}),
        ("ODU4", {"bber": 2.5e-6}),
        ("VC-4-64c", {"not_judged": ["esr", "bber"]}),
        ("VC-4", {"not_judged": []}),
    ],
)
def test_error_objectives_by_path_type(path, limits):
    settings = {"connections": [{"id": "c", "path": path, "objective": {"g826": {}}}]}
    found = report_of(settings, [errors("c", END - DAY, DAY)], NOVEMBER)["connections"]["c"]["objectives"]["g826"]
    assert found.items() >= (limits | {"sesr": 0.002, "met": True}).items()


def test_a_count_that_a_register_leaves_out_is_not_judged():
    settings = {"connections": [{"id": "c", "path": "E1", "objective": {"g826": {}}}]}
    register = {"type": "register", "connection": "c", "time": END - DAY, "uas": 0, "es": 9, "ses": 0}
    row = report_of(settings, [register], NOVEMBER)["connections"]["c"]
    assert (row["errors"]["near"]["esr"], row["errors"]["near"]["bber"]) == (0.01, None)
    assert row["objectives"]["g826"]["not_judged"] == ["bber"]
