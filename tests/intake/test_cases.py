"""Untidy input, from the file to the report."""

import json
from pathlib import Path

import pytest

from monitor.app.opening import ledger_to_read
from monitor.config.load import load_config
from monitor.config.reading import ReadOptions
from monitor.reports.build import build_report
from monitor.reports.period import Period
from tests.support.figures import FAR_FUTURE, at, by_name, differences, lines

CASES = json.loads((Path(__file__).parent / "cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_case(case, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("monitor.intake.admission.MAX_AHEAD", FAR_FUTURE)
    monkeypatch.chdir(tmp_path)
    for name, text in {"availmon.yaml": json.dumps(case["config"]), **case.get("files", {})}.items():
        Path(name).write_text(text)
    Path("records").write_bytes(lines(case.get("records", [])))
    options = ReadOptions(input_format=case["args"][1]) if "args" in case else None
    config = load_config(Path("availmon.yaml"))
    with ledger_to_read(config, case.get("inputs", ["records"]), options) as ledger:
        report = build_report(ledger, config, Period(at(case["from"]), at(case["to"])), None, FAR_FUTURE)
    assert differences(case["expect"], by_name(report)) == []
    assert [word for word in case.get("warns", []) if word not in caplog.text] == []
