"""Cost follows the job. Calls and bytes are counted, since neither depends on the machine's load."""

import cProfile
import pstats
import tracemalloc

import pytest
from pydantic import ValidationError

from monitor.config.model import MAX_SERVICE_DEPTH, Config
from monitor.figures.live import LiveFigures
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger
from monitor.reports.explain import explain
from tests.accounting.costly import END, START, many_causes, nested_services, windows_on_a_label
from tests.support.figures import report_of, store
from tests.support.live import metrics_of


def calls_and_report(settings, records):
    profile = cProfile.Profile()
    report = profile.runcall(report_of, settings, records, (START, END))
    return pstats.Stats(profile).total_calls, report


def test_memory_does_not_grow_with_outages_times_causes():
    peaks = []
    for outages in (250, 1_000):
        network = many_causes(1, outages)
        tracemalloc.start()
        log = report_of(*network, (START, END))["connections"]["c0"]["outage_log"]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert [each["details"] for each in log] == [[f"INC-c0-{number}"] for number in range(outages)]
    assert peaks[1] < 5 * peaks[0]


def test_work_does_not_grow_with_the_ways_down_to_a_member():
    (few, _), (many, report) = (calls_and_report(*nested_services(depth)) for depth in (6, 12))
    assert many < 3 * few
    top = report["services"]["a0-11"]
    assert (top["unavailable_seconds"], [each["connection"] for each in top["withdrawals"]]) == (20, ["b0"])


def test_the_deepest_services_allowed_are_explained_and_live(monkeypatch):
    settings, records = nested_services(MAX_SERVICE_DEPTH)
    config, top = Config.model_validate(settings), f"a0-{MAX_SERVICE_DEPTH - 1}"
    monkeypatch.setattr("time.time", lambda: END - 1)
    with Ledger.open(IN_MEMORY) as ledger:
        store(ledger, config, records)
        assert [each["connection"] for each in explain(ledger, config, top, END - 5)["withdrawals"]] == ["b0"]
        samples = metrics_of(LiveFigures(ledger, config, lambda: END - 1))
    assert samples.value("availmon_service_unavailable_seconds", service=top, window="month") == 20


@pytest.mark.parametrize("depth", [MAX_SERVICE_DEPTH + 1, 2_000])
def test_deeper_services_are_refused(depth):
    with pytest.raises(ValidationError, match=f"services nest at most {MAX_SERVICE_DEPTH} deep"):
        Config.model_validate(nested_services(depth)[0])


def test_work_grows_with_neither_the_square_of_the_windows_nor_windows_times_circuits():
    comparisons = []
    # Comparing one rule with another is no call, so it is made one.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("monitor.accounting.rules.Rule.__eq__", lambda one, other: comparisons.append(1) or one is other)
        sizes = [(circuits, windows) for circuits in (10, 40) for windows in (50, 200)]
        (a, b, c, d), reports = zip(*(calls_and_report(*windows_on_a_label(*size)) for size in sizes), strict=True)
    assert len(comparisons) < 200
    # More windows cost the same, however many circuits they cover.
    assert d - c < 1.2 * (b - a)
    row = reports[-1]["connections"]["c0"]
    assert (row["excluded_seconds"], len(row["excused_log"]), row["unavailable_seconds"]) == (200 * 60, 5, 0)
