"""/metrics and /readyz answer, and tell the truth, while the store is stuck or other requests flood the monitor.

Nothing here is timed. Each test shows that they answer while the trouble still lasts.
"""

import select
import socket
import sqlite3
import time
from contextlib import ExitStack, closing

from monitor.web.queues import RECORDS, REPORTS
from tests.support.figures import lines, status
from tests.support.monitor import running
from tests.support.postgresql import own_postgresql
from tests.support.tools import eventually
from tests.web.network import DAY, iso, outage

NOW = int(time.time())
DOWN = status("one", NOW - 60, "inactive")
# Prometheus's default. A scrape that takes longer is a failed one.
SCRAPE_TIMEOUT = 10


def scrape(monitor):
    """The monitor's two statements of its store's health, and one figure."""
    text = monitor.http.get("/metrics", timeout=SCRAPE_TIMEOUT).raise_for_status().text
    ready = monitor.http.get("/readyz", timeout=SCRAPE_TIMEOUT).status_code
    assert 'availmon_state{connection="one"} 0' in text
    return "\navailmon_store_up 1" in text, ready


def send(monitor, head, body=b""):
    """Gives the socket, with the answer unread."""
    client = socket.create_connection(("127.0.0.1", int(monitor.address.partition(":")[2])), timeout=120)
    client.sendall(b"%b HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%b" % (head.encode(), len(body), body))
    return client


def answer_to(client):
    head = client.recv(1_000).lower()
    return int(head.split()[1]), b"retry-after: " in head


def test_with_the_store_locked_and_45_posts_abandoned(tmp_path):
    with running(tmp_path, {}) as monitor, closing(sqlite3.connect(tmp_path / "availmon.db", timeout=60)) as other:
        monitor.post([DOWN])
        other.execute("BEGIN IMMEDIATE")
        for number in range(45):
            send(monitor, "POST /api/v1/records", lines([status(f"c{number}", NOW, "active")])).close()
        with ExitStack() as flood:
            excess = range(RECORDS.at_once + RECORDS.waiting + 10)
            waiting = [flood.enter_context(send(monitor, "POST /api/v1/records", lines([DOWN]))) for _ in excess]
            eventually(lambda: scrape(monitor) == (False, 503))
            assert set(map(answer_to, waiting)) == {(503, True)}
        assert monitor.http.get("/").is_success

        other.rollback()
        eventually(lambda: scrape(monitor) == (True, 200))
        assert monitor.post([DOWN])["accepted"] == 1


def test_with_postgresql_frozen(tmp_path):
    with own_postgresql() as server, running(tmp_path, {"store": server.database()}) as monitor:
        monitor.post([DOWN])
        assert scrape(monitor) == (True, 200)
        with server.frozen():
            with send(monitor, "POST /api/v1/records", lines([DOWN])) as post, send(monitor, "GET /") as wall:
                eventually(lambda: scrape(monitor) == (False, 503))
                assert answer_to(post) == (503, True)
                assert answer_to(wall) == (200, False)
            assert "Not ready" in monitor.http.get("/").text
        eventually(lambda: scrape(monitor) == (True, 200))
        assert monitor.post([DOWN])["accepted"] == 1


def test_with_fifty_pdf_downloads(tmp_path):
    with running(tmp_path, {}) as monitor, ExitStack() as flood:
        monitor.post([DOWN, *(record for number in range(30) for record in outage(f"c{number}", NOW - DAY, 60))])
        address = f"GET /api/v1/report?format=pdf&from={iso(NOW - 2 * DAY)[:10]}"
        downloads = [flood.enter_context(send(monitor, address)) for _ in range(50)]
        assert scrape(monitor) == (True, 200)
        assert monitor.http.get("/").is_success

        admitted = REPORTS.at_once + REPORTS.waiting
        assert set(map(answer_to, downloads[admitted + 10 :])) == {(503, True)}
        assert answer_to(downloads[0]) == (200, False)
        assert monitor.value("availmon_http_refused_total", queue="reports") >= 50 - admitted - 10


def test_a_large_syslog_upload_does_not_hold_up_other_input(tmp_path):
    line = "<187>1 {} r1 - - - - %LINK-3-UPDOWN: Interface Serial0/{}, changed state to {}\n"
    upload = "".join(
        line.format(iso(NOW - 200_000 + number), number % 10, ("down", "up")[number // 10 % 2])
        for number in range(60_000)
    )
    with running(tmp_path, {"syslog": {"unlisted": "monitor"}}) as monitor:
        monitor.post([DOWN])
        scrape(monitor)
        with send(monitor, "POST /api/v1/records", upload.encode()) as large:
            # The first of these may slip in before the upload is being read.
            for _ in range(3):
                assert monitor.post([DOWN])["accepted"] == 1
                assert scrape(monitor) == (True, 200)
            assert not select.select([large], [], [], 0)[0]
            assert answer_to(large) == (200, False)
        assert monitor.value("availmon_records_total") == 60_004
