import json

import pytest

from monitor.reports import shared_risk
from monitor.simulator.history import history
from monitor.simulator.network import build_network
from tests.structure.test_network_command import DAY, HOUR, JANUARY, status

CUTS = [(day * DAY, day * DAY + HOUR) for day in (3, 9, 20)]
MONTH = 31 * DAY


def report(availmon, records, services, month="2025-01", **more):
    connections = [{"id": name} for name in "abc"]
    config = json.dumps({"connections": connections, "services": services, **more})
    found = availmon(f"report --input r.jsonl --month {month} --format json", r_jsonl=records, availmon_yaml=config)
    return {row["service"]: row for row in found["services"]}


def test_the_prediction_takes_members_as_independent(availmon):
    records = [
        *status("a", (0, MONTH // 10)),
        *status("b", (MONTH // 2, MONTH * 7 // 10)),
        *status("c", (0, MONTH // 2)),
    ]
    services = [
        {"id": "either", "any_of": ["a", "b"]},
        {"id": "both", "all_of": ["a", "b"]},
        {"id": "two", "at_least": 2, "of": ["a", "b", "c"]},
        {"id": "nested", "all_of": ["either", "c"]},
    ]
    predicted = {name: row["predicted_ar"] for name, row in report(availmon, records, services).items()}
    assert predicted == pytest.approx({"either": 0.98, "both": 0.72, "two": 0.85, "nested": 0.5})


def test_a_member_with_no_data_leaves_no_prediction(availmon):
    row = report(availmon, status("a"), [{"id": "s", "any_of": ["a", "b"]}])["s"]
    assert (row["ar"], row["predicted_ar"], row["shared_risk"]) == (1, None, [])


def test_the_pair_is_found_from_the_year_and_shown_in_the_table(availmon):
    records = [*status("a", *CUTS), *status("b", (5 * DAY, 6 * DAY)), *status("c", *CUTS)]
    row = report(availmon, records, [{"id": "s", "any_of": ["a", "b", "c"]}], month="2025-03")["s"]
    (risk,) = row["shared_risk"]
    assert (risk["members"], risk["failed_together"], risk["seconds_together"]) == (["a", "c"], 3, 3 * HOUR)
    assert (risk["latest"], risk["to"]) == ("2025-01-21T00:00:00Z", "2025-04-01T00:00:00Z")
    assert "Shared risk in s: a and c failed together 3 times" in availmon("report --input r.jsonl --month 2025-03")


@pytest.mark.parametrize("covered", [["a", "b"], ["s"]])
def test_planned_work_is_no_shared_risk(availmon, covered):
    window = {"connections": covered, "start": "2025-01-02", "end": "2025-01-25", "reason": "Works"}
    records = [*status("a", *CUTS), *status("b", *CUTS)]
    row = report(availmon, records, [{"id": "s", "any_of": ["a", "b"]}], maintenance=[window])["s"]
    assert row["shared_risk"] == []
    assert (row["predicted_ar"] == 1) == (covered == ["s"])


def test_a_service_with_too_many_suspects_is_not_searched(availmon, monkeypatch):
    monkeypatch.setattr(shared_risk, "MAX_SUSPECTS", 2)
    records = [record for name in "abc" for record in status(name, *CUTS)]
    rows = report(availmon, records, [{"id": "three", "any_of": ["a", "b", "c"]}, {"id": "two", "any_of": ["a", "b"]}])
    assert (rows["three"]["shared_risk"], len(rows["two"]["shared_risk"])) == (None, 1)


@pytest.mark.parametrize("seed", [1, 2])
def test_only_the_simulated_networks_shared_duct_is_accused(availmon, seed):
    network, start = build_network(80, seed), JANUARY - 340 * DAY
    records, config = history(network, start, JANUARY + MONTH), json.dumps(network.configuration(start))
    found = availmon("report --input r.jsonl --month 2025-01 --format json", r_jsonl=records, availmon_yaml=config)
    accused = [risk["members"] for row in found["services"] for risk in row["shared_risk"]]
    assert accused == [["par-fra-1", "par-fra-2"]]
