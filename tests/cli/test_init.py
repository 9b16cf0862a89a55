import re

from monitor.config.load import load_config
from tests.deploy.stack import RULES, check
from tests.support.monitor import availmon
from tests.support.tools import ROOT


def test_it_writes_what_prometheus_and_the_monitor_accept(tmp_path):
    availmon("init", tmp_path / "noc")
    assert "is valid" in availmon("check", cwd=tmp_path / "noc").stdout
    assert "rules found" in check("promtool", "check", "config", tmp_path / "noc/prometheus/prometheus.yml")
    assert (tmp_path / "noc/prometheus/alerts.yml").read_text() == RULES.read_text()
    dashboards = [{path.name for path in (folder / "dashboards").glob("*.json")} for folder in (tmp_path / "noc", ROOT)]
    assert dashboards[0] == dashboards[1]


def test_it_replaces_no_file(tmp_path):
    (tmp_path / "availmon.yaml").write_text("timezone: Asia/Tokyo")
    assert "kept  availmon.yaml, which differs" in availmon("init", cwd=tmp_path).stdout
    assert (tmp_path / "availmon.yaml").read_text() == "timezone: Asia/Tokyo"


def test_every_line_that_is_commented_out_is_valid(tmp_path, monkeypatch):
    monkeypatch.setenv("COMMUNITY", "public")
    (tmp_path / "circuits.csv").write_text("id,path\ne1-7,E1\n")
    text = (ROOT / "monitor/starter/availmon.yaml").read_text()
    (tmp_path / "all.yaml").write_text(re.sub(r"^#(?!#)", "", text, flags=re.MULTILINE))
    config = load_config(tmp_path / "all.yaml")
    assert len(config.connections) == 6
    assert all((config.kafka, config.snmp, config.prometheus, config.services, config.maintenance))
