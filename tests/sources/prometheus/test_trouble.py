"""What a plain Prometheus does not do, but the proxies and stores around one do."""

import time
from urllib.parse import parse_qs

import pytest

from monitor import doubts
from monitor.config.model import Config
from monitor.errors import AvailmonError
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.sources.prometheus import backfill
from monitor.sources.prometheus.reader import MOST_AHEAD
from tests.decisions.desk import DAY, HOUR, Desk
from tests.sources.kafka.support import json_service
from tests.sources.prometheus.following import followed
from tests.support.certificates import Authority
from tests.support.tools import eventually

WHOLE_DAY = ("backfill", "--from", DAY, "--to", DAY + 24 * HOUR)


class Gateway:
    """It has one series that is always up. From noon on it gives the answers in `troubles` first."""

    def __init__(self, *troubles, clock=DAY + 48 * HOUR):
        self.troubles, self.callers, self.clock = list(troubles), set(), clock

    def __call__(self, _, headers, body):
        self.callers.add((headers["Authorization"], headers["X-Scope-OrgID"]))
        form = parse_qs(body.decode())
        if "time" not in form:
            return 200, {"status": "success", "data": {"result": [0, str(self.clock)]}}
        end, length = int(form["time"][0]), int(form["query"][0].partition("[")[2].removesuffix("s]"))
        if end > DAY + 12 * HOUR and self.troubles:
            return self.troubles.pop(0)
        values = [[second, "1"] for second in range(end - length, end + 1) if second % 60 == 0]
        return 200, {"status": "success", "data": {"result": [{"metric": {"instance": "a"}, "values": values}]}}


@pytest.fixture(autouse=True)
def _no_waits(monkeypatch):
    monkeypatch.setattr(backfill, "RETRY_SECONDS", (0, 0, 0))


def test_a_backfill_rides_out_trouble_and_takes_no_partial_answer(tmp_path):
    partial = 200, {"status": "success", "data": {"result": []}, "warnings": ["a store is away"]}
    with json_service(Gateway(None, (502, "Bad gateway"), partial)) as url:
        desk = Desk(tmp_path, {"prometheus": {"url": url, "query": "up"}})
        desk.run(*WHOLE_DAY)
    assert desk.row("a")["available_seconds"] == 24 * HOUR


def test_an_answer_that_is_partial_is_never_taken_as_whole(tmp_path):
    partial = 200, {"status": "success", "isPartial": True, "data": {"result": []}}
    with json_service(Gateway(*[partial] * 7)) as url:
        desk = Desk(tmp_path, {"prometheus": {"url": url, "query": "up"}})
        with pytest.raises(AvailmonError, match="only part of the samples: it says isPartial"):
            desk.run(*WHOLE_DAY)
        desk.run(*WHOLE_DAY)
    assert desk.row("a")["available_seconds"] == 24 * HOUR


def test_a_warning_that_stays_stops_nothing_and_is_passed_on(tmp_path):
    gateway = Gateway()

    def warning(*asked):
        return 200, gateway(*asked)[1] | {"warnings": ["the option `partial_response` is deprecated"]}

    with json_service(warning) as url, doubts.gathered() as found:
        desk = Desk(tmp_path, {"prometheus": {"url": url, "query": "up"}})
        desk.run(*WHOLE_DAY)
    (noted,) = found
    assert (noted.kind, len(noted.examples), "is deprecated" in noted.examples[0]) == ("prometheus_warning", 1, True)
    assert desk.row("a")["available_seconds"] == 24 * HOUR


@pytest.mark.parametrize("status", [429, 502, 503])
def test_a_server_that_is_not_ready_is_not_blamed_on_the_address(tmp_path, status):
    with json_service(Gateway(*[(status, "Service Unavailable")] * 4)) as url, pytest.raises(AvailmonError) as raised:
        Desk(tmp_path, {"prometheus": {"url": url, "query": "up"}}).run(*WHOLE_DAY)
    assert (f"answered {status}: it, or a proxy" in str(raised.value), "`url`" in str(raised.value)) == (True, False)


def test_a_backfill_that_gives_up_keeps_its_work_and_says_where_to_go_on(tmp_path, caplog):
    echo = 500, {"status": "error", "error": "no backend for Bearer s3cret"}
    with json_service(Gateway(*[echo] * 4)) as url:
        desk = Desk(tmp_path, {"prometheus": {"url": url, "query": "up", "token": "s3cret"}})
        with pytest.raises(AvailmonError, match=r"no backend for Bearer \*\*\*.*run it again with --from") as raised:
            desk.run(*WHOLE_DAY)
        assert 0 < desk.row("a")["available_seconds"] < 13 * HOUR
        desk.run(*WHOLE_DAY, "--from", str(raised.value).split()[-1])
    assert desk.row("a")["available_seconds"] == 24 * HOUR
    assert "s3cret" not in caplog.text


def test_a_token_goes_only_to_a_server_whose_certificate_is_trusted(tmp_path):
    authority, gateway = Authority(tmp_path), Gateway()
    with json_service(gateway, authority.issue("gateway")) as url:
        source = {"url": url, "query": "up", "token": "s3cret", "tenant": "noc"}
        with pytest.raises(AvailmonError, match="certificate verify failed"):
            Desk(tmp_path, {"prometheus": source}).run(*WHOLE_DAY)
        assert not gateway.callers
        Desk(tmp_path, {"prometheus": source | {"ca_file": "authority.pem"}}).run(*WHOLE_DAY)
    assert gateway.callers == {("Bearer s3cret", "noc")}


def test_the_cursor_does_not_follow_a_clock_that_is_ahead_past_what_can_be_stored(tmp_path):
    doubts.forget()
    began = int(time.time())
    with json_service(Gateway(clock=began + HOUR)) as url, Ledger.open(str(tmp_path / "ledger.db")) as ledger:
        config = Config.model_validate({"prometheus": {"url": url, "query": "up", "name": "fast"}})
        with followed(ledger, config):
            eventually(lambda: ledger.memory.get("prometheus/cursor/fast", {}).get("time", 0) >= began + MOST_AHEAD)
        assert ledger.memory.get("prometheus/cursor/fast")["time"] <= time.time() + MOST_AHEAD
        report = build_report(ledger, config, Period(began - 300, began))
    assert (report["connections"][0]["available_seconds"], report["rejected"]) == (300, 0)
    assert [noted.kind for noted in doubts.since_start()] == ["prometheus_clock_ahead"]
