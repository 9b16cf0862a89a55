"""Against a real VictoriaMetrics, which keeps 15 days and takes samples of any age, in any order."""

import subprocess
from contextlib import suppress
from typing import NamedTuple

import httpx
import pytest

from monitor import doubts
from monitor.config.model import Config
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.sources.prometheus import source as following
from monitor.sources.prometheus.client import Client
from monitor.sources.prometheus.late import LateSamples
from monitor.sources.prometheus.reader import Reader
from monitor.sources.writer import Writer
from tests.decisions.desk import HOUR, Desk
from tests.sources.prometheus.following import followed
from tests.support.figures import by_name
from tests.support.prometheus import HTTP
from tests.support.tools import eventually, free_port, need

DAY = 24 * HOUR


class Server(NamedTuple):
    url: str
    # A whole minute, by the server's clock.
    now: int

    def add(self, name, start, end, value=1, interval=15):
        """The times are from `now`."""
        times = range(self.now + start, self.now + end, interval)
        lines = "".join(f'{name}{{instance="a"}} {value} {second * 1_000 + 250}\n' for second in times)
        HTTP.post(f"{self.url}/api/v1/import/prometheus", content=lines).raise_for_status()
        client = Client(self.config(name).prometheus[0])

        def searchable():
            HTTP.get(f"{self.url}/internal/force_flush")
            return client.samples(times[-1], times[-1] + 1)

        eventually(searchable)

    def config(self, name, **more):
        return Config.model_validate({"prometheus": {"url": self.url, "query": name, "name": name, **more}})

    def figures(self, ledger, start, end):
        report = build_report(ledger, Config(), Period(self.now + start, self.now + end))
        row = by_name(report)["connections"].get("a")
        return row and (row["unavailable_seconds"], row["unknown_seconds"])


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    address = f"127.0.0.1:{free_port()}"
    flags = [f"-storageDataPath={tmp_path_factory.mktemp('vm')}", f"-httpListenAddr={address}", "-retentionPeriod=15d"]

    def clock():
        with suppress(httpx.TransportError):
            return HTTP.get(f"http://{address}/api/v1/query?query=time()").json()["data"]["result"][0]["value"][0]

    with subprocess.Popen([need("victoria-metrics"), *flags], stderr=subprocess.DEVNULL) as process:
        try:
            now = int(eventually(clock, 120))
            yield Server(f"http://{address}", now // 60 * 60)
        finally:
            process.kill()


def test_a_backfill_beyond_the_retention_says_how_much_is_missing(server, tmp_path):
    server.add("long", -60 * DAY, -HOUR, interval=300)
    server.add("long", -HOUR, -HOUR + 600, 0, interval=300)
    desk = Desk(tmp_path, {"prometheus": {"url": server.url, "query": "long"}})
    with doubts.gathered() as within:
        desk.run("backfill", "--from", server.now - 10 * DAY)
    with doubts.gathered() as beyond:
        desk.run("backfill", "--from", server.now - 60 * DAY)
    (noted,) = beyond
    assert (list(within), "for the 45 days from" in noted.examples[0], "retention" in noted.advice) == ([], True, True)
    with Ledger.open(str(tmp_path / "availmon.db")) as ledger:
        assert server.figures(ledger, -14 * DAY, 0) == (600, HOUR - 600)


def test_a_value_that_cannot_tell_ends_the_hold_of_the_last_status(server, tmp_path):
    server.add("port", -600, -300, 5)
    desk = Desk(tmp_path, {"prometheus": {"url": server.url, "query": "port", "as": "status"}})
    (tmp_path / "a.jsonl").write_text(
        f'{{"type":"status","connection":"a","time":{server.now - 900},"state":"active"}}'
    )
    desk.run("ingest", tmp_path / "a.jsonl")
    desk.run("backfill", "--from", server.now - 900)
    with Ledger.open(str(tmp_path / "availmon.db")) as ledger:
        assert server.figures(ledger, -900, 0) == (0, 600)


@pytest.mark.parametrize("minutes_late", [2, 100])
def test_samples_that_come_late_are_read_within_twice_their_delay(server, tmp_path, minutes_late):
    name, begin = f"late{minutes_late}", -5 * HOUR
    server.add(name, begin, begin + 600)
    server.add(name, begin + 900, begin + 1_500)
    config, start = server.config(name), server.now + begin
    with Ledger.open(str(tmp_path / "a.db")) as ledger, doubts.gathered() as found:
        writer, (query,) = Writer(ledger, config), config.prometheus
        reader = Reader(query, writer.inlet(name))
        late = LateSamples(query, writer.inlet(name), reader.client, start)
        for piece in reader.read(start, start + 1_500):
            late.counts.update(piece.new_samples)
        arrive = 1_500 + 60 * minutes_late
        assert [late.look(start + now) for now in (1_500, arrive)] == [0, 0]
        assert not found

        server.add(name, begin + 600, begin + 900, 0)
        assert sum(late.look(start + int(600 + share * (arrive - 600))) for share in (1.3, 1.6, 2, 2.1)) == 20
        writer.commit()
        assert server.figures(ledger, begin, begin + 1_500) == (300, 0)
    assert found.counts() == {"prometheus_late_samples": 20}


def test_samples_that_came_late_while_the_monitor_was_stopped_are_read(server, tmp_path):
    server.add("stopped", -900, -600)
    server.add("stopped", -300, 0)
    with Ledger.open(str(tmp_path / "a.db")) as ledger:
        with followed(ledger, server.config("stopped")):
            eventually(lambda: server.figures(ledger, -750, 0) == (0, 300))
        server.add("stopped", -600, -300, 0)
        with followed(ledger, server.config("stopped")):
            eventually(lambda: server.figures(ledger, -750, 0) == (300, 0))


def test_a_source_that_was_added_since_the_backup_is_read_from_the_backups_time(server, tmp_path, monkeypatch):
    monkeypatch.setattr(following, "POLL_SECONDS", 0.2)
    server.add("added", -DAY, -22 * HOUR, 0)
    server.add("added", -22 * HOUR, 0)
    with Ledger.open(str(tmp_path / "a.db")) as ledger:
        ledger.watermarks.expect(["direct"], server.now - DAY, lambda _: True)
        # The first start is cut short, while the other sources catch up.
        following.PrometheusSource(server.config("added"), Writer(ledger, Config())).follow(Config())
        Writer(ledger, Config()).commit({"direct": server.now})
        assert ledger.watermarks.all()["prometheus/added"] == server.now - DAY
        with followed(ledger, server.config("added")):
            eventually(lambda: server.figures(ledger, -DAY, 0) == (2 * HOUR, 0))
