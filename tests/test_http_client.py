import gzip
import logging
import threading
import time
import tracemalloc
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from monitor.http_client import HttpError, TooLargeError, TooSlowError, request

LIMITS = {"seconds": 30, "most_bytes": 100_000}


@contextmanager
def serving(pieces=(b"ok",), status=200, pause=0, **headers):
    """Gives its URL, and a list of the paths that it is asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name.replace("_", "-"), value)
            self.end_headers()
            with suppress(OSError):
                for piece in pieces:
                    self.wfile.write(piece)
                    time.sleep(pause)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    for name in ("http_proxy", "HTTP_PROXY", "no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)


def test_the_limit_is_on_the_answer_as_unpacked():
    with serving([gzip.compress(bytes(100_000))], Content_Encoding="gzip") as (url, _):
        assert request(url, **LIMITS) == (200, bytes(100_000))
    with serving([bytes(100_001)]) as (url, _), pytest.raises(TooLargeError):
        request(url, **LIMITS)
    with serving([gzip.compress(bytes(20_000_000))], Content_Encoding="gzip") as (url, _):
        tracemalloc.start()
        with pytest.raises(TooLargeError):
            request(url, **LIMITS)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 5_000_000


def test_an_answer_that_trickles_is_given_up():
    with serving([b"."] * 1_000, pause=0.02) as (url, _), pytest.raises(TooSlowError):
        request(url, seconds=0.2, most_bytes=2_000)


def test_a_redirect_is_not_followed():
    with serving() as (other, asked), serving(status=302, Location=other) as (url, _):
        assert request(url, **LIMITS).status == 302
    assert not asked


def test_the_proxy_of_the_environment_is_used_unless_it_is_declined(monkeypatch):
    with serving([b"proxy"]) as (proxy, asked), serving([b"direct"]) as (url, _):
        monkeypatch.setenv("http_proxy", proxy.removeprefix("http://"))
        assert (request(f"{url}/a", **LIMITS).body, asked) == (b"proxy", [f"{url}/a"])
        assert request(url, use_proxy=False, **LIMITS).body == b"direct"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        assert request(url, **LIMITS).body == b"direct"


def test_no_secret_reaches_the_log_or_an_error(caplog):
    caplog.set_level(logging.DEBUG)
    with serving() as (url, _):
        request(f"{url}/s3cret", **LIMITS)
        with pytest.raises(HttpError) as bad_header:
            request(url, headers={"Authorization": "s3cret\n"}, **LIMITS)
    with pytest.raises(HttpError) as refused:
        request(f"{url}/s3cret", **LIMITS)
    assert str(refused.value) == "Connection refused"
    assert "s3cret" not in caplog.text + str(bad_header.value)
