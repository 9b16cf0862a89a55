"""Real processes whose syslog listener is killed, stopped and removed, at the shipped timings."""

import json
import signal
import socket
import time
from contextlib import ExitStack

import pytest

from tests.faults.trial import FULL
from tests.support.monitor import availmon, running, write_config
from tests.support.tools import eventually, free_port

pytestmark = pytest.mark.skipif(not FULL, reason="`make faults` runs these")

LINE = "<189>7: %LINEPROTO-5-UPDOWN: Line protocol on Interface Serial0/0, changed state to up"
INVENTORY = {"connections": [{"id": "e1", "device": "r1", "interface": "Serial0/0"}]}
UP, UNKNOWN = 1, 2


@pytest.mark.parametrize("layout", ["alone", "with workers", "at a remote site"])
def test_the_time_that_a_listener_was_away_is_unknown(broker, tmp_path, layout):
    port, site = free_port(), tmp_path / "site"
    syslog = {"syslog": {"udp": f"127.0.0.1:{port}", "hosts": {"127.0.0.1": "r1"}}}
    kafka = {} if layout == "alone" else {"kafka": broker.settings(broker.topic(2), spool={"file": f"{site}.db"})}
    with ExitStack() as stack:
        if layout == "at a remote site":
            site.mkdir()
            viewer = stack.enter_context(running(tmp_path, INVENTORY | kafka, workers=1))
            listener = stack.enter_context(running(site, INVENTORY | kafka | syslog, role="collect"))
        else:
            settings = INVENTORY | kafka | syslog
            listener = stack.enter_context(running(tmp_path, settings, role="ingest", workers=len(kafka)))
            viewer = stack.enter_context(running(tmp_path, settings, role="serve"))

        def shows(state):
            eventually(lambda: viewer.value("availmon_state", connection="e1") == state, 120)
            return int(time.time())

        def unknown(start, end):
            report = availmon("report", "-c", viewer.config, "--from", start, "--to", end, "--format", "json")
            return json.loads(report.stdout)["connections"][0]["unknown_seconds"]

        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            udp.sendto(LINE.encode(), ("127.0.0.1", port))
        began = shows(UP)
        time.sleep(3)
        listener.kill()
        killed = int(time.time())
        noticed = shows(UNKNOWN)
        assert unknown(killed, noticed) == noticed - killed

        restarted = int(time.time())
        listener.start()
        back = shows(UP)
        time.sleep(2)
        assert restarted - killed <= unknown(began, back) <= back - began
        assert unknown(back, back + 2) == 0

        write_config(listener.config.parent, INVENTORY | kafka)
        listener.process.send_signal(signal.SIGHUP)
        removed = shows(UNKNOWN)
        assert removed < back + 60
