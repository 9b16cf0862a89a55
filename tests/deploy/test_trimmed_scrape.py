"""The shipped rules and dashboards say the same of a trimmed scrape in shards as of a whole one."""

import time

import pytest

from tests.dashboards.boards import BOARDS
from tests.dashboards.grafana import answer
from tests.deploy.stack import DEPLOY, read, rules_at_once
from tests.support.monitor import running
from tests.support.prometheus import prometheus, scraping
from tests.support.tools import eventually

NAMES = [f"c{number}" for number in range(20)]
DOWN, SILENT = NAMES[:5], NAMES[5]
SETTINGS = {
    "slas": {"gold": {"availability": "99.9999%"}},
    "connections": [{"id": name, "sla": "gold", "labels": {"customer": name[-1]}} for name in NAMES],
    "services": [
        {"id": "cut", "any_of": ["c0", "c1"]},
        {"id": "unprotected", "any_of": ["c2", "c10"]},
        {"id": "well", "any_of": ["c11", "c12"]},
    ],
}
COUNTS = {
    f"{name}: {panel['title']}": (BOARDS[name], panel["targets"][0])
    for name in ("noc-overview", "sla-services")
    for panel in BOARDS[name]["panels"]
    if panel["type"] == "stat"
}


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    rules, began = rules_at_once(tmp_path_factory.mktemp("rules")), int(time.time()) - 600
    records = [
        {"type": "status", "connection": name, "time": began, "state": "inactive" if name in DOWN else "active"}
        for name in NAMES
        if name != SILENT
    ]
    with (
        running(tmp_path_factory.mktemp("whole"), SETTINGS) as whole,
        running(tmp_path_factory.mktemp("trimmed"), SETTINGS | {"metrics": {"detail": "troubled"}}) as trimmed,
    ):
        for monitor in (whole, trimmed):
            monitor.post(records)
        (job,) = read(DEPLOY / "prometheus" / "sharded.yml")["scrape_configs"]
        del job["authorization"]
        for shard in job["static_configs"]:
            shard["targets"] = [trimmed.url.removeprefix("http://")]
        with prometheus([whole.url], [rules]) as of_whole, scraping([job], [rules]) as of_trimmed:
            for server in (of_whole, of_trimmed):
                eventually(lambda server=server: len(server.query("availmon:outage:seconds")) > len(DOWN))
            yield of_whole, of_trimmed


def alerts(server):
    firing = server.query("ALERTS")
    return {(each["alertname"], each.get("connection") or each.get("service")) for each, _ in firing}


def test_the_well_ones_are_left_out(servers):
    whole, trimmed = (server.by("connection", "availmon_state").keys() for server in servers)
    assert (whole, trimmed) == (set(NAMES), {*DOWN, SILENT})


def test_the_same_alerts_fire(servers):
    def agree():
        whole, trimmed = map(alerts, servers)
        assert whole == trimmed
        return {subject for _, subject in whole} >= {*DOWN, "cut", "unprotected"}

    eventually(agree, 15)


@pytest.mark.parametrize(("board", "target"), COUNTS.values(), ids=COUNTS)
def test_the_dashboards_count_the_same(servers, board, target):
    def agree():
        whole, trimmed = ([value for _, value in answer(server, board, target)] for server in servers)
        assert trimmed == pytest.approx(whole, abs=0.01)
        return whole

    eventually(agree, 15)
