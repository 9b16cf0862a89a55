"""Who may read and write, and what a wrong request is told."""

import gzip
import socket
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import httpx
import pytest

from monitor.app.threads import Job
from monitor.config.addresses import is_loopback
from monitor.config.model import Config
from monitor.errors import UsageError
from monitor.ledger.store import Ledger
from monitor.parsing.limits import MAX_REQUEST_BYTES
from monitor.sources.writer import Writer
from monitor.web.access import refuse_if_exposed
from monitor.web.context import Context
from monitor.web.server import bind, serve, url_of
from tests.support.figures import errors, lines
from tests.support.monitor import availmon, running, write_config

RECORD = lines([errors("c", 1_790_000_000)])
WRITES = (("POST", "/api/v1/records"), ("POST", "/api/v1/maintenance"), ("DELETE", "/api/v1/maintenance/1"))


@pytest.fixture(scope="module")
def open_monitor(tmp_path_factory):
    with running(tmp_path_factory.mktemp("open"), {"http": {"hosts": ["noc.example"]}}) as monitor:
        yield monitor


def statuses(http, **options):
    return {http.request(method, path, content=RECORD, **options).status_code for method, path in WRITES}


def bearer(token):
    return {"headers": {"authorization": f"Bearer {token}"}}


def test_tokens(tmp_path):
    with running(tmp_path, {"http": {"write_token": "pen", "read_token": "glasses"}}) as monitor:
        http = monitor.http
        for wrong in ({}, bearer("glasses"), bearer("pe"), {"auth": ("", "pen")}):
            assert statuses(http, **wrong) == {401}
        for path in ("/metrics", "/", "/api/v1/report", "/api/v1/maintenance"):
            assert [http.get(path, **given).status_code for given in ({}, bearer("x"))] == [401, 401]
        for right in (bearer("glasses"), bearer("pen"), {"auth": ("anyone", "glasses")}):
            assert "availmon_records_total 0.0" in http.get("/metrics", **right).text
        assert [http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
        assert http.post("/api/v1/records", content=RECORD, **bearer("pen")).json()["accepted"] == 1


@contextmanager
def serving(tmp_path, http, on_loopback=True):
    """The test itself stays on loopback, whatever it tells the routes."""
    config = Config(store=str(tmp_path / "ledger.db"), http=http)
    with (
        Ledger.open(config.store) as ledger,
        bind("127.0.0.1:0") as listener,
        httpx.Client(base_url=url_of(listener), trust_env=False) as http,
    ):
        context = Context(
            config, ledger, None, Writer(ledger, config), SimpleNamespace(render=bytes), list, on_loopback
        )
        server = Job("HTTP", partial(serve, context, listener), pytest.fail)
        try:
            yield http
        finally:
            server.stop()


PROXIED = {"x-forwarded-for": "192.0.2.7"}


@pytest.mark.parametrize(
    ("http", "on_loopback", "headers", "allowed"),
    [
        ({}, True, {}, "scrape read write"),
        ({"write_token": "pen"}, True, {}, "scrape read"),
        ({"read_token": "glasses"}, True, {}, ""),
        ({"read_token": "glasses"}, True, {"authorization": "Bearer glasses"}, "scrape read"),
        ({"read_token": "glasses", "anonymous": "read"}, True, {}, "scrape read"),
        ({}, True, PROXIED, ""),
        ({}, True, {"forwarded": "for=192.0.2.7"}, ""),
        ({}, True, {"via": "1.1 cache"}, ""),
        ({}, True, {"x-real-ip": "192.0.2.7"}, ""),
        ({"anonymous": "read"}, True, PROXIED, "scrape read"),
        ({"proxy": {"addresses": ["192.0.2.1"]}}, True, PROXIED, ""),
        ({"proxy": {"addresses": ["127.0.0.1"]}}, True, PROXIED, "scrape read"),
        ({"write_token": "pen"}, True, PROXIED | {"authorization": "Bearer pen"}, "scrape read write"),
        ({}, False, {}, ""),
        ({"write_token": "pen"}, False, {}, ""),
        ({"anonymous": "metrics"}, False, {"host": "any.example"}, "scrape"),
        ({"anonymous": "metrics", "read_token": "glasses"}, False, {}, "scrape"),
        ({"anonymous": "read"}, False, {"host": "any.example"}, "scrape read"),
    ],
)
def test_who_may_do_what(tmp_path, http, on_loopback, headers, allowed):
    with serving(tmp_path, http, on_loopback) as client:
        answers = {
            "scrape": {client.get("/metrics", headers=headers).status_code},
            "read": {client.get(path, headers=headers).status_code for path in ("/api/v1/notes", "/openapi.json")},
            "write": statuses(client, headers=headers),
        }
        assert client.get("/healthz", headers=headers).status_code == 200
    for what, found in answers.items():
        assert 200 in found if what in allowed else found <= {401, 403}, (what, found)


@pytest.mark.parametrize("listen", ["0.0.0.0:9827", ":9827", "[::]:9827", "noc.example:9827"])
def test_beyond_loopback_reading_must_be_closed_or_opened_on_purpose(listen):
    for http in ({}, {"write_token": "pen"}, {"proxy": {"addresses": ["192.0.2.1"]}}):
        with pytest.raises(UsageError, match="http:\n  read_token: "):
            refuse_if_exposed(Config(listen=listen, http=http))
    signed_on = {"proxy": {"addresses": ["192.0.2.1"], "user_header": "X-User"}}
    for http in ({"read_token": "glasses"}, {"anonymous": "metrics"}, signed_on):
        refuse_if_exposed(Config(listen=listen, http=http))


def test_an_exposed_monitor_does_not_start(tmp_path):
    file = write_config(tmp_path, {"listen": "192.0.2.1:9827"})
    for command in ("run", "check"):
        assert "read_token" in availmon(command, "-c", file, status=2).stderr
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(
    ("host", "loopback"), [("127.0.0.1", True), ("::1", True), ("0.0.0.0", False), ("::", False), ("192.0.2.1", False)]
)
def test_which_addresses_are_loopback(host, loopback):
    assert is_loopback(host) is loopback


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://other.example", "content-type": "text/plain"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
        {"host": "other.example", "origin": "http://other.example"},
        {"host": "noc.example"},
    ],
)
def test_a_page_on_another_origin_cannot_write(open_monitor, headers):
    before = open_monitor.value("availmon_records_total")
    assert statuses(open_monitor.http, headers=headers) == {403}
    assert open_monitor.value("availmon_records_total") == before


def test_a_foreign_host_name_cannot_read_a_loopback_monitor(open_monitor):
    hosts = ("other.example", "noc.example:443", "localhost:9827", "[::1]:9827")
    assert [open_monitor.http.get("/metrics", headers={"host": host}).status_code for host in hosts] == [
        403,
        200,
        200,
        200,
    ]


def test_a_gzipped_body_is_read(open_monitor):
    answer = open_monitor.http.post(
        "/api/v1/records", content=gzip.compress(RECORD), headers={"content-encoding": "gzip"}
    )
    assert answer.json() == {"accepted": 1, "rejected": 0}


def test_a_body_past_the_limit_is_refused_before_it_is_sent(open_monitor):
    with socket.create_connection(("127.0.0.1", int(open_monitor.address.partition(":")[2]))) as client:
        client.sendall(
            b"POST /api/v1/records HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % (MAX_REQUEST_BYTES + 1)
        )
        assert client.recv(100).startswith(b"HTTP/1.1 413")


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/api/v1/report?from=soon", None, 400, "from: 'soon' is not a time"),
        ("/api/v1/report?from=2026-11-02&to=2026-11-01", None, 400, "is not after"),
        ("/api/v1/report?connection=nobody", None, 404, "no connection 'nobody'"),
        ("/api/v1/explain?connection=nobody&at=2026-01-01", None, 404, "'nobody'"),
        ("/api/v1/explain?connection=c", None, 400, "`at`"),
        ("/api/v1/maintenance", b"[]", 400, "not a JSON object"),
        ("/api/v1/maintenance", b'{"start": "2026-11-02", "duration": 5}', 400, "reason"),
        ("/api/v1/maintenance", b'{"start": "2026-11-02", "end": "2026-11-01", "reason": "x"}', 400, "not after"),
        ("/api/v1/maintenance", b'{"conections": ["c"], "start": "2026-11-02", "duration": 5}', 400, "`connections`"),
    ],
)
def test_a_wrong_request_is_told_why(open_monitor, path, body, status, words):
    answer = open_monitor.http.request("POST" if body else "GET", path, content=body)
    assert answer.status_code == status
    assert words in answer.json()["error"]
