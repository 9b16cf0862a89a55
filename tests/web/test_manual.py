"""The manual, as the monitor serves it for the alerts' runbook links."""

import re
from urllib.parse import urldefrag

import pytest

from tests.deploy.stack import alert_rules
from tests.support.monitor import running
from tests.support.tools import ROOT


@pytest.fixture(scope="module")
def stranger(tmp_path_factory):
    with running(tmp_path_factory.mktemp("manual"), {"http": {"read_token": "glasses"}}) as monitor:
        yield monitor.http


def test_each_runbook_link_leads_to_its_entry_without_a_login(stranger):
    page = stranger.get("/docs/alerts.md").raise_for_status().text
    for name, rule in alert_rules().items():
        assert rule["annotations"]["runbook"].endswith(f"docs/alerts.md#{name.lower()}")
        assert f'<h3 id="{name.lower()}">{name}</h3>' in page


def test_each_link_and_picture_in_it_leads_somewhere(stranger):
    names = [file.name for file in (ROOT / "docs").glob("*.*")]
    pages = {name: stranger.get(f"/docs/{name}").raise_for_status().text for name in names}
    links = {
        urldefrag(name + link if link.startswith("#") else link)
        for name in names
        if name.endswith(".md")
        for link in re.findall(r'<(?:a href|img src)="(?!https?:)([^"]+)"', pages[name].partition("<main>")[2])
    }
    assert {("metrics.md", "shards"), ("wall.png", "")} <= links
    assert [(name, at) for name, at in links if name not in pages or (at and f'id="{at}"' not in pages[name])] == []


@pytest.mark.parametrize("name", ["nothing.md", "schemas", "..%2Fpyproject.toml", "%00"])
def test_nothing_else_is_served(stranger, name):
    assert stranger.get(f"/docs/{name}").status_code == 404
