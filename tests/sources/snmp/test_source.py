"""A running monitor, and an agent with its own clock."""

import signal
import time

from monitor.sources.snmp import mibs
from tests.sources.snmp.support import COMMUNITY, snmpd, tool
from tests.support.figures import at
from tests.support.monitor import running, write_config
from tests.support.tools import eventually, free_port

ROWS = [
    f'override {mibs.IF_DESCR}.9001 octet_str "Serial0/0"',
    f"override -rw {mibs.IF_OPER_STATUS}.9001 integer 1",
    f"override -rw {mibs.FR_CIRCUIT_STATE}.9001.102 integer 2",
]


def test_polls_and_traps_of_a_real_agent_give_the_figures(tmp_path):
    port, traps = free_port(), f"127.0.0.1:{free_port()}"
    address = f"127.0.0.1:{port}"
    connections = [{"id": "link", "device": "R1.example.net", "interface": "Se0/0"}]
    snmp = {"interval": 1, "traps": traps, "devices": {"r1": {"address": address, "community": COMMUNITY}}}
    settings = {"snmp": snmp, "connections": connections, "stale_after": 5}
    began = int(time.time())

    def change(state, trap, program):
        """Gives the seconds within which it happened."""
        before = time.time()
        tool(tmp_path, "snmpset", "-v2c", "-c", COMMUNITY, address, f"{mibs.IF_OPER_STATUS}.9001", "i", state)
        tool(tmp_path, program, "-v2c", "-c", COMMUNITY, "-t", 30, traps, 0, trap, f"{mibs.IF_INDEX}.9001", "i", 9001)
        return range(int(before), int(time.time()) + 2)

    def row():
        return monitor.report(began, int(time.time()) + 1)["connections"]["link"]

    with running(tmp_path, settings) as monitor:
        with snmpd(tmp_path, ROWS, port):
            eventually(lambda: monitor.value("availmon_state", connection="link") == 1)
            went_down = change(2, mibs.LINK_DOWN, "snmptrap")
            eventually(lambda: monitor.value("availmon_state", connection="link") == 0)
            came_up = change(1, mibs.LINK_UP, "snmpinform")
            eventually(lambda: monitor.value("availmon_state", connection="link") == 1)
            # An outage ends only once an available second is over.
            (outage,) = eventually(lambda: [each for each in row()["outage_log"] if each["end"]])
            assert row()["outages"] == 1
            assert (at(outage["start"]) in went_down, at(outage["end"]) in came_up) == (True, True)

            write_config(
                tmp_path, settings | {"connections": [*connections, {"id": "pvc", "device": "r1", "dlci": 102}]}
            )
            monitor.process.send_signal(signal.SIGHUP)
            eventually(lambda: monitor.value("availmon_state", connection="pvc") == 1)
        killed = int(time.time()) + 1

        eventually(lambda: monitor.value("availmon_state", connection="link") == 2)
        eventually(lambda: monitor.value("availmon_snmp_agent_up", device="r1") == 0)
        restarted = int(time.time())
        with snmpd(tmp_path, ROWS, port):
            eventually(lambda: monitor.value("availmon_state", connection="link") == 1)
            silent = monitor.report(killed, restarted)["connections"]["link"]
            assert silent["unknown_seconds"] == restarted - killed
            metrics = monitor.metrics()
            assert metrics.value("availmon_snmp_agent_restarts_total", device="r1") == 1
            assert metrics.value("availmon_snmp_traps_total", outcome="accepted") == 2
            shown = [monitor.http.get(page).text for page in ("/", "/metrics", "/readyz")]
            monitor.stop()
        assert not any(COMMUNITY in text for text in (*shown, monitor.log))
