"""Every query, on a real Prometheus that scrapes the demo."""

import math
import re
from contextlib import ExitStack
from functools import partial

import pytest

from tests.dashboards.boards import BOARDS, PANELS
from tests.dashboards.grafana import answer, drawn, options
from tests.deploy.stack import RULES, rules_at_once
from tests.support.demo import demo
from tests.support.monitor import running
from tests.support.prometheus import prometheus
from tests.support.tools import eventually, free_port

OVERVIEW = BOARDS["noc-overview"]
# One has every kind of objective, one is down, and one is probed.
SHOWN = ("fra-lon-1", "ber-lej-1", "probed")


@pytest.fixture(scope="module")
def server(tmp_path_factory, broker):
    topic = broker.topic()
    broker.send(topic, [{"type": "status", "connection": "pvc", "time": 1_700_000_000, "state": "active"}])
    rules = rules_at_once(tmp_path_factory.mktemp("rules"))
    closed = f"127.0.0.1:{free_port()}"
    collectors = {
        "kafka": broker.settings(broker.topic()),
        "connections": [{"id": "probed", "probe": f"tcp://{broker.address}", "device": "r1", "interface": "eth0"}],
        "snmp": {"devices": {"r1": {"address": closed, "community": "public"}}},
        "prometheus": [{"url": f"http://{closed}", "query": "probe_success", "connection": "{instance}"}],
    }
    with (
        demo(tmp_path_factory.mktemp("demo")) as shown,
        running(tmp_path_factory.mktemp("worker"), {"kafka": broker.settings(topic)}, role="ingest") as worker,
        running(tmp_path_factory.mktemp("site"), collectors, role="collect") as site,
        # Under two names, the demo looks like two `serve` processes.
        prometheus([shown.url, shown.url.replace("127.0.0.1", "localhost"), worker.url, site.url], [rules]) as scraping,
    ):
        eventually(lambda: len(scraping.query("count_over_time(availmon_build_info[1m]) >= 4")) == 4)
        eventually(lambda: scraping.query("availmon_snmp_agent_up and on () availmon_probe_round_trip_seconds"))
        eventually(lambda: scraping.query("availmon_kafka_consumer_lag_records"))
        eventually(lambda: scraping.query("availmon:verdict:subjects > 0"))
        yield scraping


def shown(server, title, query=0, **chosen):
    board, panel = PANELS[title]
    return answer(server, board, panel["targets"][query], **chosen)


@pytest.mark.parametrize(("board", "panel"), PANELS.values(), ids=PANELS)
def test_each_query_of_a_panel_returns_data(server, board, panel):
    def answers(target):
        choices = [{"connection": name} for name in SHOWN] if "${connection" in target["expr"] else [{}]
        found = [answer(server, board, target, **chosen) for chosen in choices]
        assert any(found), target["expr"]
        return found

    for target in panel["targets"]:
        # On a busy machine, a scrape can miss its second.
        for series in eventually(partial(answers, target), 10):
            assert all(math.isfinite(value) for _, value in series), target["expr"]
            if panel["type"] == "stat":
                assert len(series) <= 1, target["expr"]
            elif panel["type"] != "table":
                names = [
                    re.sub(r"{{(\w+)}}", lambda match, labels=labels: labels[match[1]], target["legendFormat"])
                    for labels, _ in series
                ]
                assert len(set(names)) == len(names), target["expr"]


@pytest.mark.parametrize("title", [title for title, (_, panel) in PANELS.items() if panel["type"] == "table"])
def test_a_table_is_drawn_with_each_of_its_columns_and_one_row_for_each_name(server, title):
    board, panel = PANELS[title]
    layout = panel["transformations"][-1]["options"]
    columns = [layout["renameByName"].get(name, name) for name in layout["indexByName"]]

    def whole():
        rows = drawn(server, board, panel, connection=SHOWN[0])
        assert rows and list(rows[0]) == columns
        return len({row[columns[0]][0] for row in rows}) == len(rows)

    eventually(whole, 10)


@pytest.mark.parametrize("title", [title for title, (_, panel) in PANELS.items() if panel["type"] == "stat"])
def test_a_stat_is_drawn_as_one_value(server, title):
    def has_a_value():
        ((text, _),) = drawn(server, *PANELS[title], connection=SHOWN[1])
        return text not in ("", "-", "NaN", "No data", "No Kafka")

    eventually(has_a_value, 10)


@pytest.mark.parametrize("name", ["noc-overview", "connection", "sla-services"])
def test_each_variable_has_options(server, name):
    board = BOARDS[name]
    variables = [each for each in board["templating"]["list"] if each["type"] == "query"]
    assert [each["name"] for each in variables if not options(server, board, each)] == []


def test_two_servers_count_once(server):
    assert [value for _, value in shown(server, "pipeline: Connections")] == [36]
    assert [value for _, value in shown(server, "noc-overview: Monitor")] == [0]
    customers = shown(server, "sla-services: Customers with an SLA breached or at risk")
    assert ({"customer": "Nordlicht Stromnetz", "column": "SLAs"}, 6) in customers


@pytest.mark.parametrize(("title", "family"), [("SLAs breached", "breached"), ("SLAs at risk", "at_risk")])
def test_the_recorded_verdicts_are_the_monitors(server, title, family):
    def agree():
        flagged = server.query(f"group by (connection, service) ({{__name__=~'availmon_.*sla_{family}'}} == 1)")
        return shown(server, f"noc-overview: {title}") == [({}, len(flagged))]

    eventually(agree, 10)
    assert shown(server, f"noc-overview: {title}", customer="nobody") == [({}, 0)]


def test_the_overview_shows_the_scenes(server):
    def names(title, label="connection", **chosen):
        return {labels[label] for labels, _ in shown(server, f"noc-overview: {title}", **chosen)}

    assert names("Down now") >= {"ber-lej-1", "fra-lon-2"}
    assert "zrh-mil-1" in names("Excluded now") - names("Down now")
    assert names("Services down or unprotected", "service") >= {"ber-drs", "fra-lon"}
    assert names("Connection SLAs in danger") >= {"ham-hgl-1", "ham-kel-1"}
    assert "ber-lej-1" in names("Connections that were down in this range")


def test_the_filters_narrow_panels_and_choices(server):
    down = shown(server, "noc-overview: Down now", customer="Radio Ostwelle", sla="silver")
    assert {labels["connection"] for labels, _ in down} == {"ber-lej-1"}
    assert shown(server, "noc-overview: Connections down", customer="Radio Ostwelle", sla="silver") == [({}, 1)]
    assert shown(server, "noc-overview: Connections down", customer="Radio Ostwelle", sla="gold") == [({}, 0)]
    board = BOARDS["connection"]
    offered = options(server, board, board["templating"]["list"][-1], customer="Harbour & Finch", sla="silver")
    assert offered == ["lon-man-1"]


def test_a_dead_monitor_does_not_read_as_all_well():
    with prometheus([f"127.0.0.1:{free_port()}"], [RULES]) as server:
        eventually(lambda: server.query('ALERTS{alertname="MonitorDown"}'))
        stats = [panel for panel in OVERVIEW["panels"] if panel["type"] == "stat"]
        cells = [drawn(server, OVERVIEW, panel) for panel in stats]
    assert cells == [[["Down", "red"]], *[[["No data", None]]] * (len(stats) - 1)]


def test_neither_held_alerts_nor_missing_rules_read_as_the_state_now(tmp_path):
    def counts(server):
        return [shown(server, f"noc-overview: {title}") for title in ("Connections down", "Services down", "Down now")]

    with ExitStack() as stack:
        with demo(tmp_path) as network:
            ruled = stack.enter_context(prometheus([network.url], [RULES]))
            bare = stack.enter_context(prometheus([network.url]))
            eventually(lambda: ruled.query('ALERTS{alertname="ConnectionUnavailable"}'))
            eventually(lambda: all(counts(ruled)) and bare.query("availmon_state == 0"))
            assert counts(bare) == [[], [], []]
        eventually(lambda: counts(ruled) == [[], [], []])
        assert ruled.query('ALERTS{alertname="ConnectionUnavailable"}')
