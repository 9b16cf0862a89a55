"""Notifications from real processes, on the real clock."""

import json
import os
import socket
import threading
import time

import pytest

from tests.support.figures import status
from tests.support.monitor import Monitor, availmon, write_config
from tests.support.tools import eventually
from tests.support.webhook import webhook

pytestmark = pytest.mark.skipif(os.environ.get("AVAILMON_FAULTS") != "full", reason="takes minutes: make faults")


def test_two_serve_processes_send_one_message_and_a_kill_loses_none(tmp_path, store_url):
    def load(*records):
        availmon("ingest", "-c", config, "-", input="\n".join(map(json.dumps, records)))

    killed = threading.Event()
    with webhook() as hook:
        hook.answer = lambda message: (
            (200, b'{"ticket": "INC-77"}') if killed.is_set() else (killed.wait(120) and 500, b"")
        )
        config = write_config(tmp_path, {"store": store_url, "notify": [{"webhook": hook.url}]})
        load(status("a", int(time.time()) - 3_000, "active"))
        monitors = [Monitor(config, "serve").start() for _ in range(2)]
        try:
            load(*(status(name, int(time.time()) - 60, "inactive") for name in "abc"))
            eventually(lambda: hook.posts)
            for monitor in monitors:
                monitor.kill()
            killed.set()
            for monitor in monitors:
                monitor.start()
            eventually(lambda: hook.taken)
            load(*(status(name, int(time.time()), "active") for name in "abc"))
            eventually(lambda: len(hook.taken) > 1)
            # Long enough for a second copy to have been taken over and sent.
            time.sleep(20)
            listed = [monitor.http.get("/api/v1/incidents").json()["incidents"] for monitor in monitors]
        finally:
            for monitor in monitors:
                monitor.kill()
    outage, restored = hook.taken
    assert outage["id"] == json.loads(hook.posts[0][1])["id"]
    assert (restored["event"], restored["incident"], restored["ticket"]) == ("restored", outage["incident"], "INC-77")
    assert [[each["id"] for each in own] for own in listed] == [[outage["incident"]]] * 2


def test_a_probe_and_a_receiver_need_no_file(tmp_path):
    with webhook(time.time) as hook, socket.create_server(("127.0.0.1", 0), backlog=500) as target:
        address = target.getsockname()
        probe, monitor = f"tcp://127.0.0.1:{address[1]}", Monitor(tmp_path / "absent.yaml", cwd=tmp_path)
        monitor.arguments = ("--probe", probe, "--notify", hook.url)
        try:
            monitor.start()
            eventually(lambda: monitor.value("availmon_state", connection=probe) == 1)
            target.close()
            began = time.time()
            (outage,) = eventually(lambda: hook.taken, 90)
            assert (outage["event"], outage["connections"]) == ("outage", [probe])
            assert outage["at"] - began < 60
            assert monitor.http.get(outage["link"]).status_code == 200
            with socket.create_server(address, backlog=500):
                eventually(lambda: hook.events() == ["outage", "restored"])
        finally:
            monitor.kill()
