"""The outbox, and what reaches real servers on loopback."""

import hmac
import json
import logging
import threading
import time
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller
from typer.testing import CliRunner

from monitor.cli.main import build
from monitor.config.load import load_config
from monitor.errors import AvailmonError, StoreError, UsageError
from monitor.notify import metrics
from monitor.notify.delivery import destinations_of
from tests.notify.rig import NOON
from tests.support.figures import status
from tests.support.monitor import parse_metrics, running, write_config
from tests.support.tools import eventually, free_port
from tests.support.webhook import webhook

ODD = '<b>R&D</b> "{x}" @everyone Zürich'


def go_down(rig, *receivers, name="a", servers=1):
    rig.start(servers, notify=list(receivers))
    rig.post([status(name, NOON - 60, "inactive")])


def test_a_message_is_signed_and_tried_again_unchanged_and_in_order(rig, hook, caplog):
    caplog.set_level(logging.DEBUG)
    hook.answer = lambda message: (503 if rig.now < NOON + 100 else 200, b"s3cr3t")
    go_down(rig, {"webhook": hook.url, "secret": "s3cr3t-key"})
    rig.until(30)
    rig.post([status("a", NOON + 30, "active")])
    rig.until(90, 10)
    samples = parse_metrics(b"".join(metrics.render(rig.servers[0].notifier.sender.unsent, rig.now)).decode())
    assert samples.value("availmon_notify_waiting_messages", receiver="1 (127.0.0.1)") == 2
    assert samples.value("availmon_notify_oldest_waiting_seconds", receiver="1 (127.0.0.1)") == 80
    rig.start()
    rig.until(170, 20)
    assert hook.events() == ["outage", "restored"]
    assert len(hook.posts) > 5
    assert len({body for _, body in hook.posts}) == 2
    for headers, body in hook.posts:
        assert headers["X-Availmon-Signature"] == "sha256=" + hmac.new(b"s3cr3t-key", body, "sha256").hexdigest()
    assert caplog.text.count("it answered with the status 503") == 1
    assert "s3cr3t" not in caplog.text


def test_a_message_that_is_always_refused_holds_up_no_other_incident(rig, hook):
    hook.answer = lambda message: (400 if message["connections"] == ["a"] else 200, b"")
    go_down(rig, {"webhook": hook.url})
    rig.post([status("b", NOON + 10, "inactive")])
    rig.until(60, 10)
    assert [each["connections"] for each in hook.taken] == [["b"]]


def test_a_hanging_receiver_holds_up_no_other_and_its_message_outlives_the_sender(rig, hook):
    release = threading.Event()
    with webhook() as stuck:
        stuck.answer = lambda message: (200 if len(stuck.posts) > 1 else release.wait(60) and 500, b"")
        go_down(rig, {"webhook": stuck.url}, {"webhook": hook.url}, servers=2)
        killed, other = rig.servers
        for rig.now in range(NOON, NOON + 60, 5):
            for server in rig.servers:
                server.tracker.look(server.live, server.live.now())
                server.turn(rig.now)
            if rig.now > NOON:
                eventually(lambda: hook.taken and stuck.posts)
        assert (len(stuck.posts), hook.events()) == (1, ["outage"])
        rig.servers = [other]
        rig.until(75)
        release.set()
    assert killed.notifier.sender.is_busy
    assert [body for _, body in stuck.posts] == [stuck.posts[0][1]] * 2
    assert stuck.events() == ["outage"]


@pytest.mark.parametrize(
    ("answer", "ticket"),
    [
        (b'{"ticket": 77}', "77"),
        (b'{"ticket": "A\\n\\u0000B"}', "A B"),
        (b'{"ticket": [1]}', None),
        (b"[" * 99_999, None),
        (b"\xff", None),
    ],
    ids=["number", "controls", "list", "deep", "binary"],
)
def test_any_answer_is_safe(rig, hook, answer, ticket):
    hook.answer = lambda message: (200, answer)
    rig.start(0, notify=[{"webhook": hook.url}])
    assert destinations_of(rig.config.notify)[0].deliver(b"{}") == ticket


def test_a_ledger_that_is_away_is_told_without_it(rig, hook, monkeypatch):
    rig.start(notify=[{"webhook": hook.url}])
    rig.until(5)
    (server,) = rig.servers

    def away():
        raise StoreError("the ledger: disk I/O error")

    with monkeypatch.context() as patch:
        patch.setattr(rig.ledger.database, "connected", away)
        for rig.now in range(NOON + 10, NOON + 200, 10):
            server.turn(rig.now)
        eventually(lambda: hook.taken)
    rig.until(300, 20)
    assert hook.events() == ["blind", "heard"]
    assert "disk I/O error" in hook.taken[0]["text"]


def test_mail_goes_through_apprise_and_names_stay_text(rig):
    class Inbox(list):
        async def handle_DATA(self, server, session, envelope):
            self.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    inbox, port = Inbox(), free_port()
    server = Controller(inbox, "127.0.0.1", port, server_hostname="localhost", ready_timeout=60)
    server.start()
    try:
        go_down(rig, {"url": f"mailto://127.0.0.1:{port}?from=availmon@example.net&to=noc@example.net"}, name=ODD)
        rig.until(15)
    finally:
        server.stop()
    (mail,) = inbox
    assert mail["Subject"].replace("\u200b", "") == f"1 connection down: {ODD}"
    assert mail.get_content_type() == "text/plain"
    assert ODD in mail.get_content().replace("\u200b", "")
    assert "@everyone" not in mail.get_content()


def test_a_service_that_takes_html_gets_names_escaped(rig, hook):
    go_down(rig, {"url": f"json://127.0.0.1:{hook.server_port}/?format=html"}, name=ODD)
    rig.until(10)
    (message,) = hook.taken
    assert "&lt;b&gt;R&amp;D" in message["message"]
    assert "<b>" not in message["message"]


def test_notify_test_tries_each_entry_and_shows_no_secret(tmp_path, hook):
    dead = f"127.0.0.1:{free_port()}"
    entries = [{"webhook": f"http://user:s3cr3t@{dead}/s3cr3t"}, {"url": f"json://user:s3cr3t@{dead}/s3cr3t"}]
    arguments = ["notify", "test", "-c", str(write_config(tmp_path, {"notify": entries})), "--notify", hook.url]
    done = CliRunner().invoke(build(arguments), arguments)
    assert isinstance(done.exception, AvailmonError)
    assert done.output.splitlines() == [
        "1 (127.0.0.1): failed: Connection refused",
        "2 (json): failed: the service refused it, or cannot be reached",
        "3 (127.0.0.1): sent",
    ]
    assert hook.events() == ["test"]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"webhook": "s3cr3t"}, r"notify\[0\].webhook: write an address"),
        ({"webhook": ["s3cr3t"]}, r"notify\[0\].webhook"),
        ({"url": "nosuch://s3cr3t"}, r"notify\[0\].url: Apprise cannot use this nosuch:// URL"),
        ({"url": "json://127.0.0.1", "secret": "s3cr3t"}, "signs a `webhook`"),
        ({"webhook": "http://127.0.0.1", "events": ["outages"]}, "not one of outage, restored"),
        ({"webhook": "http://127.0.0.1", "labels": {"teir": "gold"}}, "no connection or service has the label 'teir'"),
        ({}, "give either"),
    ],
)
def test_a_wrong_entry_is_named_without_its_secret(tmp_path, entry, words):
    with pytest.raises(UsageError, match=words) as raised:
        destinations_of(load_config(write_config(tmp_path, {"notify": [entry]})).notify)
    assert "s3cr3t" not in str(raised.value)


def test_a_running_monitor_shows_a_dead_receiver_and_takes_its_ticket(tmp_path):
    with webhook() as hook, running(tmp_path, {"notify": [{"webhook": hook.url}]}) as monitor:
        hook.answer = lambda message: (500, b"")
        monitor.post([status(ODD, int(time.time()) - 100, "inactive")])
        eventually(lambda: "Notifications are not getting through" in monitor.http.get("/").text, 60)
        assert monitor.value("availmon_notify_waiting_messages", receiver="1 (127.0.0.1)") == 1
        hook.answer = lambda message: (200, b'{"ticket": "INC-77"}')
        (incident,) = eventually(
            lambda: [each for each in monitor.http.get("/api/v1/incidents").json()["incidents"] if each["ticket"]], 60
        )
        (message,) = hook.taken
        assert message["id"] == json.loads(hook.posts[0][1])["id"]
        assert (incident["id"], incident["ticket"], incident["excused"]) == (message["incident"], "INC-77", False)
        assert "INC-77" in monitor.http.get(message["link"]).text
        assert "s3cr3t" not in monitor.log + monitor.http.get("/").text + monitor.http.get("/metrics").text
