import os
import re

import pytest

from monitor.config.load import load_config
from monitor.errors import UsageError
from tests.deploy.stack import RULES, check, read
from tests.support.monitor import availmon, running
from tests.support.prometheus import scraping
from tests.support.tools import ROOT, eventually


def test_it_writes_what_prometheus_and_the_monitor_accept(tmp_path):
    availmon("init", tmp_path / "noc")
    assert "is valid" in availmon("check", cwd=tmp_path / "noc").stdout
    assert "rules found" in check("promtool", "check", "config", tmp_path / "noc/prometheus/prometheus.yml")
    assert (tmp_path / "noc/prometheus/alerts.yml").read_text() == RULES.read_text()
    dashboards = [{path.name for path in (folder / "dashboards").glob("*.json")} for folder in (tmp_path / "noc", ROOT)]
    assert dashboards[0] == dashboards[1]


def test_it_replaces_no_file(tmp_path):
    (tmp_path / "availmon.yaml").write_text("timezone: Asia/Tokyo")
    (tmp_path / "secrets").mkdir()
    (tmp_path / "secrets/read-token").write_text("glasses")
    assert "kept  availmon.yaml, which differs" in availmon("init", cwd=tmp_path).stdout
    assert (tmp_path / "availmon.yaml").read_text() == "timezone: Asia/Tokyo"
    assert (tmp_path / "secrets/read-token").read_text() == "glasses"


def test_every_line_that_is_commented_out_is_valid(tmp_path, monkeypatch):
    monkeypatch.setenv("COMMUNITY", "public")
    availmon("init", tmp_path)
    (tmp_path / "circuits.csv").write_text("id,path\ne1-7,E1\n")
    text = (ROOT / "monitor/starter/availmon.yaml").read_text()
    (tmp_path / "all.yaml").write_text(re.sub(r"^#(?!#)", "", text, flags=re.MULTILINE))
    config = load_config(tmp_path / "all.yaml")
    assert len(config.connections) == 6
    assert all((config.kafka, config.snmp, config.prometheus, config.services, config.maintenance))
    assert config.http.read_token.get_secret_value() == (tmp_path / "secrets/read-token").read_text().strip()


def test_its_prometheus_reads_a_closed_monitor_with_a_token_that_is_random_and_private(tmp_path):
    availmon("init", tmp_path, env=os.environ | {"TZ": "Asia/Tokyo"})
    assert load_config(tmp_path / "availmon.yaml").timezone == "Asia/Tokyo"
    files = sorted((tmp_path / "secrets").iterdir())
    assert [file.stat().st_mode & 0o777 for file in files] == [0o600, 0o600]
    tokens = [file.read_text() for file in files]
    assert tokens[0] != tokens[1]
    assert min(map(len, tokens)) > 40

    (job,) = read(tmp_path / "prometheus/prometheus.yml")["scrape_configs"]
    job["authorization"]["credentials_file"] = str(tmp_path / "prometheus" / job["authorization"]["credentials_file"])
    with running(tmp_path, {"http": {"read_token": "${file:secrets/read-token}"}}) as monitor:
        assert monitor.http.get("/metrics").status_code == 401
        job["static_configs"] = [{"targets": [monitor.address]}]
        with scraping([job]) as server:
            eventually(lambda: server.query("availmon_records_total"))


def test_a_secret_whose_file_is_missing_is_named_with_its_line(tmp_path):
    (tmp_path / "availmon.yaml").write_text("http:\n  read_token: ${file:secrets/read-token}\n")
    with pytest.raises(UsageError, match=r"availmon.yaml:2: .*secrets/read-token"):
        load_config(tmp_path / "availmon.yaml")
