"""An open page, while the network and the monitor change under it."""

import io
import re
import signal
import socket
import time
from functools import partial

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.support.figures import errors, status
from tests.support.monitor import running
from tests.support.postgresql import own_postgresql
from tests.support.tools import eventually
from tests.web.browser import WALL, chromium, count, names, overflow, tab
from tests.web.network import iso

ONE = {"connections": [{"id": "one"}]}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with tab(browser) as page:
        yield page


def green_pixels(page):
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), dtype=int)
    red, green, blue = pixels.transpose(2, 0, 1)
    # The edges of letters can have coloured fringes, so only a solid patch counts.
    found = (green > red + 15) & (green > blue + 8)
    return int((found[:, :-3] & found[:, 1:-2] & found[:, 2:-1] & found[:, 3:]).sum())


def test_the_wall_follows_an_outage_and_its_maintenance_window(page, tmp_path):
    now = int(time.time())
    with running(tmp_path, {}) as monitor:
        page.goto(monitor.url)
        expect(page.locator("#board")).to_contain_text("No connections yet")
        expect(page.locator("#board code")).to_contain_text(["availmon run --probe icmp://HOST", "availmon init"])
        monitor.post([status("new", now - 60, "inactive")])
        expect(names(page, "down")).to_have_text(["new"])
        window = {"connections": ["new"], "start": iso(now - 90), "duration": "1h", "reason": "Card swap"}
        monitor.http.post("/api/v1/maintenance", json=window).raise_for_status()
        expect(page.locator("#maintenance")).to_contain_text("Card swap")
        expect(count(page, "down")).to_have_text("0")


def test_a_page_that_loses_the_monitor_says_so_and_does_not_stay_green(page, tmp_path):
    with running(tmp_path, ONE) as monitor:
        monitor.post([status("one", int(time.time()) - 10 * 86_400, "active")])
        other = page.context.new_page()
        other.goto(f"{monitor.url}/connection?name=one")
        page.goto(monitor.url)
        hang, resume = (partial(monitor.process.send_signal, each) for each in (signal.SIGSTOP, signal.SIGCONT))
        for fail, recover in ((hang, resume), (monitor.kill, monitor.start)):
            assert green_pixels(page) and green_pixels(other)
            fail()
            for each in (page, other):
                expect(each.get_by_role("alert")).to_contain_text("No contact with the monitor")
                assert each.title().startswith("NOT LIVE")
                assert green_pixels(each) == 0
            recover()
            for each in (page, other):
                expect(each.get_by_role("alert")).to_be_hidden()
                expect(each.locator("#pulse")).to_contain_text("Live")


def test_the_wall_is_not_green_while_records_are_rejected_and_leads_to_the_examples(page, tmp_path):
    now = int(time.time())
    with running(tmp_path, ONE) as monitor:
        monitor.post([status("one", now - 60, "active"), errors("two", now - 900, uas=40)])
        page.goto(monitor.url)
        expect(page.locator("#input")).to_contain_text("has uas 40")
        assert green_pixels(page)
        monitor.post([status("one", now, "<b>sideways</b>")] * 20)
        expect(page.locator("#pulse")).to_contain_text("Rejecting input")
        assert green_pixels(page) == 0
        page.get_by_role("link", name="Rejected records").click()
        expect(page.locator("#rejects tbody tr").first).to_contain_text("<b>sideways</b>")
        expect(page.locator(".doubt")).to_contain_text(re.compile("has uas 40.*use the type", re.S))
        page.get_by_role("button", name="Clear these doubts").click()
        expect(page.locator("#doubts")).to_contain_text("None")


def test_an_answer_from_a_proxy_is_not_taken_for_the_monitor(page, tmp_path):
    with running(tmp_path, ONE) as monitor:
        page.goto(f"{monitor.url}/reports")
        page.route("**/pulse", lambda route: route.fulfill(body="<h1>Please sign in</h1>", content_type="text/html"))
        expect(page.get_by_role("alert")).to_contain_text("Something else answered")


def test_a_monitor_without_its_broker_is_shown_as_not_ready_and_others_as_catching_up(page, tmp_path):
    with socket.socket() as absent:
        absent.bind(("127.0.0.1", 0))
        kafka = {"bootstrap_servers": [f"127.0.0.1:{absent.getsockname()[1]}"], "topics": ["errors"]}
        with running(tmp_path, ONE | {"kafka": kafka}) as monitor:
            monitor.post([status("one", int(time.time()) - 86_400, "active")])
            page.goto(f"{monitor.url}/connection?name=one")
            expect(page.locator("#pulse")).to_contain_text("Not ready")
            expect(page.locator("#notices")).to_contain_text("Kafka")
            assert green_pixels(page) == 0
        with running(tmp_path, ONE | {"kafka": kafka}, role="serve") as monitor:
            page.goto(monitor.url)
            expect(page.locator("#pulse")).to_contain_text("Catching up")
            expect(page.locator("#down")).to_contain_text("Nothing is known to be down")


def test_while_the_store_is_away_the_wall_stays_and_a_page_that_failed_comes_back(page, tmp_path):
    with own_postgresql() as server, running(tmp_path, ONE | {"store": server.database()}) as monitor:
        monitor.post([status("one", int(time.time()) - 60, "inactive")])
        eventually(lambda: monitor.value("availmon_state", connection="one") == 0)
        server.crash()
        page.goto(monitor.url)
        expect(page.locator("#pulse")).to_contain_text("Not ready")
        names(page, "down").click()
        expect(page.locator("h1")).to_have_text("This page cannot be shown")
        server.start()
        expect(page.locator("h1")).to_have_text("one")


def test_a_kiosk_logs_in_with_the_read_token_in_its_address(page, tmp_path):
    with running(tmp_path, ONE | {"http": {"read_token": "secret", "write_token": "pen"}}) as monitor:
        assert {monitor.http.get(path).status_code for path in ("/", "/pulse", "/connection?name=one")} == {401}
        page.goto(f"http://wall:secret@{monitor.address}/")
        monitor.http.headers["authorization"] = "Bearer pen"
        monitor.post([status("one", int(time.time()) - 60, "inactive")])
        expect(names(page, "down")).to_have_text(["one"])
        page.get_by_role("searchbox").fill("two")
        expect(page.locator("#board")).to_contain_text("Nothing matches")


def test_5000_of_10000_down_fit_one_screen_worst_first(page, tmp_path):
    now = int(time.time())
    connections = [
        {"id": f"c{number}", "sla": "year", "labels": {"customer": f"Customer {number % 500}"}}
        for number in range(10_000)
    ]
    services = [{"id": f"s{number}", "any_of": [f"c{number}", f"c{number + 5_000}"]} for number in range(50)]
    settings = {
        "slas": {"year": {"availability": "99.99%", "period": "year"}},
        "connections": connections,
        "services": services,
        "maintenance": [
            {"connections": [f"c{number}" for number in range(9_000, 9_100)], "start": iso(now - 9), "duration": "1h"}
        ],
    }
    with running(tmp_path, settings) as monitor:
        monitor.post([status(f"c{number}", now - 400 * 86_400, "active") for number in range(9_900)])
        monitor.post([status(f"c{number}", now - 60 - number, "inactive") for number in range(5_000)])
        page.goto(monitor.url)
        expect(count(page, "down")).to_have_text("5,000")
        expect(names(page, "down").first).to_have_text("c4999")
        for size in (WALL, {"width": 3840, "height": 2160}, {"width": 1600, "height": 900}):
            page.set_viewport_size(size)
            assert overflow(page) == [0, 0], size
        assert len(monitor.http.get("/", headers={"x-availmon-refresh": "1"}).content) < 50_000

        page.locator("#down").get_by_text("See all 5,000").click()
        page.get_by_role("link", name="Next").click()
        expect(names(page, "listing")).to_have_text([f"c{number}" for number in range(4_899, 4_799, -1)])
        page.get_by_role("searchbox").fill("c1234")
        expect(names(page, "listing")).to_have_text(["c1234"])
