"""What a plain Prometheus does not do, but the proxies and stores around one do."""

from urllib.parse import parse_qs

import pytest

from monitor.errors import AvailmonError
from monitor.sources.prometheus import backfill
from tests.decisions.desk import DAY, HOUR, Desk
from tests.sources.kafka.support import json_service
from tests.support.certificates import Authority

WHOLE_DAY = ("backfill", "--from", DAY, "--to", DAY + 24 * HOUR)


class Gateway:
    """It has one series that is always up. From noon on it gives the answers in `troubles` first."""

    def __init__(self, *troubles):
        self.troubles, self.callers = list(troubles), set()

    def __call__(self, _, headers, body):
        self.callers.add((headers["Authorization"], headers["X-Scope-OrgID"]))
        form = parse_qs(body.decode())
        if "time" not in form:
            return 200, {"status": "success", "data": {"result": [0, str(DAY + 48 * HOUR)]}}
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
