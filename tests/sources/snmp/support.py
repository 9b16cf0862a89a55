"""net-snmp's agent and its trap senders, on loopback."""

import asyncio
import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from monitor.config.model import Config
from monitor.sources.snmp import mibs
from monitor.sources.snmp.device import Device
from monitor.sources.snmp.notifications import Notification
from tests.support.figures import at, report_of
from tests.support.tools import eventually, free_port, need

COMMUNITY, AUTH, PRIVACY = "c0mmunity-text", "auth-pass-phrase", "privacy-pass-phrase"
# By name: the protocols as net-snmp writes them, and as the configuration does.
USERS = {
    "plain": ((), {}),
    "signed": (("MD5",), {"auth": {"protocol": "MD5", "password": AUTH}}),
    "usual": (("SHA", "AES"), {"auth": AUTH, "privacy": PRIVACY}),
    "old": (("SHA", "DES"), {"auth": AUTH, "privacy": {"protocol": "des", "password": PRIVACY}}),
    **{
        name: (
            (auth, privacy),
            {"auth": {"protocol": auth, "password": AUTH}, "privacy": {"protocol": privacy, "password": PRIVACY}},
        )
        for name, auth, privacy in (("strong", "SHA-256", "AES-256"), ("cisco", "SHA", "AES-256-C"))
    },
}
START = at("2025-11-10T10:05:00")
_OWN_MODULES = "system_mib,sysORTable,interfaces,ifTable,ifXTable,interface,hw_sensors"


def environment(folder):
    return os.environ | {"SNMP_PERSISTENT_DIR": str(folder / "state"), "SNMPCONFPATH": str(folder / "none"), "MIBS": ""}


@contextmanager
def snmpd(folder, lines, port=None, without="smux"):
    """Gives the process and its address."""
    address = f"127.0.0.1:{port or free_port()}"
    users = [
        f"createUser {name} " + " ".join(f"{each} {key}" for each, key in zip(protocols, (AUTH, PRIVACY), strict=False))
        for name, (protocols, _) in USERS.items()
    ]
    access = [f"rwcommunity {COMMUNITY} 127.0.0.1", *(f"rouser {name} noauth" for name in USERS)]
    (folder / "agent.conf").write_text("\n".join([*users, *access, *lines, ""]))
    log = folder / "agent.log"
    log.write_text("")
    command = [need("snmpd", "/usr/sbin/snmpd"), "-f", "-C", "-c", folder / "agent.conf", "-I", f"-{without}"]
    with subprocess.Popen([*command, "-Lf", log, f"udp:{address}"], env=environment(folder)) as process:
        try:
            eventually(lambda: "NET-SNMP version" in log.read_text())
            yield process, address
        finally:
            process.kill()


def tool(folder, name, *arguments, check=True):
    command = [need(name), *map(str, arguments)]
    return subprocess.run(command, env=environment(folder), check=check, capture_output=True, timeout=120).returncode


class Tables:
    """A real agent that serves whatever instances it is given."""

    def __init__(self, path, address):
        self.path, self.address = path, address

    def serve(self, instances, **later):
        draft = self.path.with_suffix(".new")
        draft.write_text(json.dumps({"instances": instances, **later}))
        draft.replace(self.path)


@contextmanager
def serving_tables(folder):
    path = folder / "tables.json"
    program = f"{sys.executable} -S {Path(__file__).with_name('tables.py')} {path}"
    path.write_text('{"instances": {}}')
    lines = [f"pass_persist {root} {program}" for root in (".1.3.6.1.2.1", ".1.3.6.1.4.1.9")]
    with snmpd(folder, lines, without=f"smux,{_OWN_MODULES}") as (_, address):
        yield Tables(path, address)


def typed(value):
    if isinstance(value, bytes):
        return "octet", value.hex(" ")
    return ("string", value) if isinstance(value, str) else value if isinstance(value, tuple) else ("integer", value)


class Router:
    """Its tables, and a monitor that polls them on a clock that the test moves. Times are seconds from START."""

    def __init__(self, tables, connections, booted=-86_400, **snmp):
        self.tables, self.booted, self.now = tables, booted, 0.0
        self.instances, self.records, self.reachable = {}, [], True
        device = {"address": tables.address, "community": COMMUNITY} | snmp.pop("device", {})
        self.settings = {
            "connections": [{"device": "r1"} | each for each in connections],
            "snmp": {"timeout": 30, "retries": 0, "devices": {"r1": device}} | snmp,
        }
        # By how much the monitor's clock was set back.
        self.device, self.set_back = None, 0
        self.start_monitor()

    def start_monitor(self):
        config = Config.model_validate(self.settings)
        remembered = json.loads(json.dumps(self.device.remembered())) if self.device else {}
        self.device = Device("r1", config.snmp, remembered, self.records.extend, lambda: self.set_back)
        self.device.watch(config.connections)

    def time(self):
        return START + self.now - self.set_back

    def monotonic(self):
        return START + self.now

    def ticks(self, moment):
        return "timeticks", round((moment - self.booted) * 100) % 2**32

    def set(self, column, index, value):
        self.instances[f"{column}.{index}"] = typed(value)

    def remove(self, suffix, column=""):
        self.instances = {
            oid: value for oid, value in self.instances.items() if not (oid.endswith(suffix) and oid.startswith(column))
        }

    def interface(self, index, name, state=1, changed=None):
        self.set(mibs.IF_DESCR, index, name)
        self.set(mibs.IF_OPER_STATUS, index, state)
        self.set(mibs.IF_LAST_CHANGE, index, ("timeticks", 0) if changed is None else self.ticks(changed))

    def pvc(self, index, state=2, changed=None):
        self.set(mibs.FR_CIRCUIT_STATE, index, state)
        self.set(mibs.FR_CIRCUIT_LAST_TIME_CHANGE, index, ("timeticks", 0) if changed is None else self.ticks(changed))

    def served(self):
        return self.instances | {mibs.SYS_UP_TIME: self.ticks(self.now)} if self.reachable else {}

    def poll(self, *moments, **later):
        for self.now in moments:
            self.tables.serve(self.served(), **later)
            asyncio.run(self.device.poll(self.monotonic() + 30))

    def trap(self, moment, name, values, sent=None):
        ticks = self.ticks(moment if sent is None else sent)[1]
        self.device.take(Notification({mibs.SYS_UP_TIME: ticks, mibs.SNMP_TRAP_OID: name} | values, START + moment))

    def row(self, start=0, end=None, name="c"):
        period = (START + start, START + int(self.now if end is None else end))
        return report_of(self.settings, self.records, period)["connections"][name]

    def seconds(self, start=0, end=None, name="c"):
        """Available, unavailable and unknown."""
        row = self.row(start, end, name)
        return row["available_seconds"], row["unavailable_seconds"], row["unknown_seconds"]

    def outages(self, start=0, end=None, name="c"):
        log = self.row(start, end, name)["outage_log"]
        return [(at(each["start"]) - START, each["end"] and at(each["end"]) - START) for each in log]
