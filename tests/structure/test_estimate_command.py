import numpy as np
import pytest

from monitor.errors import AvailmonError
from tests.structure.test_sampling import HOUR, runs, sampled

START = 1_700_000_000


def records(samples, connection="pvc"):
    test = {"type": "frames", "connection": connection, "seconds": 300, "sent": 1_000}
    return [test | {"time": START + each.start, "lost": 3 if each.passed else 400} for each in samples]


def test_a_simulated_pvc_gets_its_true_values(availmon):
    samples = sampled(np.random.default_rng(3), 20 * HOUR, 2 * HOUR, 1_000, 13)
    (found,) = availmon("estimate r.jsonl --format json", r_jsonl=records(samples))["connections"]
    assert (found["samples"], found["availability"]["samples"]) == (13_000, 1_000)
    assert 0.87 < found["availability"]["low"] < 20 / 22 < found["availability"]["high"] < 0.95
    assert 12 * HOUR < found["mtbso_seconds"]["low"] < 20 * HOUR < found["mtbso_seconds"]["high"] < 35 * HOUR


def test_the_table_and_the_choice_of_samples(availmon):
    tests = records(runs("+++++++", "+++-", "-")) + records(runs("+"), "other")
    text = availmon("estimate r.jsonl", r_jsonl=tests)
    assert "66.66%; 9.42% to 99.15% with 95% confidence" in text
    assert "A = 45 min, F = 1" in text
    assert "MTBSO         not known" in text
    first_day = availmon(f"estimate r.jsonl --connection pvc --to {START + 20 * HOUR} --no-edge-sample")
    assert "other" not in first_day
    assert "no outage began" in first_day
    assert "A = 35 min" in first_day


def test_samples_in_maintenance_are_left_out(availmon):
    window = f"maintenance: [{{start: {START + 24 * HOUR}, duration: 1h, reason: Upgrade}}]"
    found = availmon("estimate r.jsonl --format json", r_jsonl=records(runs("+", "-")), availmon_yaml=window)
    assert found["connections"][0]["availability"]["value"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--month 2020-01", "no `frames` samples"),
        ("--connection pcv", "no connection 'pcv'"),
        ("--confidence 95", "write 95%"),
        ("--confidence 100%", "from 50% to"),
        ("--sample 0", "from 10s to 15m"),
    ],
)
def test_wrong_usage_is_explained(availmon, options, message):
    with pytest.raises(AvailmonError, match=message):
        availmon(f"estimate r.jsonl {options}", r_jsonl=records(runs("+")))
