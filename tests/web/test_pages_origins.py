"""A web page on another origin, in a real browser, cannot write to a monitor on loopback."""

import json
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support.figures import status
from tests.support.monitor import running
from tests.web.browser import chromium, tab
from tests.web.network import iso

NOW = int(time.time())
WRITES = {
    "/api/v1/records": status("written", NOW - 60, "inactive"),
    "/api/v1/maintenance": {"connections": "all", "start": iso(NOW), "duration": "1h", "reason": "written"},
}
# The ways of sending that a browser allows without asking the server first.
FETCH = "([url, body]) => fetch(url, {method: 'POST', mode: 'no-cors', credentials: 'include', body}).then(() => true)"
FORM = """([url, body]) => {
    const form = Object.assign(document.createElement('form'), {action: url, method: 'post', enctype: 'text/plain'});
    // A form sends name=value, so the equals sign goes inside the JSON's last text.
    form.append(Object.assign(document.createElement('input'), {name: body.slice(0, -2), value: body.slice(-2)}));
    document.body.append(form);
    form.submit();
}"""
STATUS_OF = "([url, method, body]) => fetch(url, {method, body}).then(answer => answer.status, () => 'blocked')"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def other_port(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "index.html").write_text("<!doctype html><title>Another site</title><body>")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()


def written(monitor):
    """The connections, the windows and the rejected records."""
    report = monitor.http.get("/api/v1/report").raise_for_status().json()
    return (
        len(report["connections"]),
        len(monitor.http.get("/api/v1/maintenance").json()["windows"]),
        report["rejected"],
    )


def try_to_write(page, site, monitor):
    """Returns the statuses that the forms were answered with."""
    statuses = set()
    for path, body in WRITES.items():
        request = [monitor.url + path, json.dumps(body)]
        page.goto(site)
        assert page.evaluate(FETCH, request)
        with page.expect_navigation() as navigation:
            page.evaluate(FORM, request)
        statuses.add(navigation.value.status)
    return statuses


def test_a_page_on_another_origin_cannot_write(browser, other_port, tmp_path):
    with running(tmp_path, {}) as monitor, tab(browser) as page:
        for host in ("127.0.0.1", "localhost"):
            assert try_to_write(page, f"http://{host}:{other_port}/", monitor) == {403}
        assert written(monitor) == (0, 0, 0)

        # The same requests are accepted from the monitor's own origin, so it was the origin that was refused.
        page.goto(monitor.url)
        for path, body in WRITES.items():
            page.evaluate(FETCH, [monitor.url + path, json.dumps(body)])
        assert written(monitor) == (1, 1, 0)

        (window,) = monitor.http.get("/api/v1/maintenance").json()["windows"]
        page.goto(f"http://localhost:{other_port}/")
        assert page.evaluate(STATUS_OF, [f"{monitor.url}/api/v1/maintenance/{window['id']}", "DELETE"]) == "blocked"
        assert page.evaluate(STATUS_OF, [f"{monitor.url}/api/v1/report", "GET"]) == "blocked"
        assert monitor.http.get("/api/v1/maintenance").json()["windows"] == [window]


def test_a_login_to_the_pages_lends_no_other_page_the_right_to_write(browser, other_port, tmp_path):
    with running(tmp_path, {"http": {"read_token": "same", "write_token": "same"}}) as monitor, tab(browser) as page:
        assert page.goto(f"http://wall:same@{monitor.address}/").ok
        assert try_to_write(page, f"http://127.0.0.1:{other_port}/", monitor) == {401}
        monitor.http.headers["authorization"] = "Bearer same"
        assert written(monitor) == (0, 0, 0)
