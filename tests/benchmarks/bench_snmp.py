"""What polling costs for each circuit, and what a trap costs as a device grows. Both should be flat."""

import asyncio
import tempfile
import time
from pathlib import Path

from monitor.config.model import Config
from monitor.sources.snmp import mibs
from monitor.sources.snmp.device import Device
from monitor.sources.snmp.notifications import Notification
from tests.sources.snmp.support import COMMUNITY, USERS, snmpd

CREDENTIALS = {"v2c": {"community": COMMUNITY}, "v3": {"user": "usual"} | USERS["usual"][1]}
POLLS, TRAPS = 5, 2_000


def device_with(count, address, credentials):
    connections = [{"id": f"c{number}", "device": "r1", "interface": f"Serial{number}"} for number in range(count)]
    snmp = {"timeout": 30, "traps": "127.0.0.1:0", "devices": {"r1": {"address": address} | credentials}}
    config = Config.model_validate({"connections": connections, "snmp": snmp})
    device = Device("r1", config.snmp, {}, lambda _: None)
    device.watch(config.connections)
    return device


async def cpu_of_a_poll(device):
    await device.poll()
    began = time.process_time()
    for _ in range(POLLS):
        await device.poll()
    assert (device.answers, device.missing) == (True, 0)
    return (time.process_time() - began) / POLLS


def traps_a_cpu_second(device, count):
    began = time.process_time()
    for number in range(TRAPS):
        name = mibs.LINK_UP if number // count % 2 else mibs.LINK_DOWN
        device.take(Notification({mibs.SNMP_TRAP_OID: name, mibs.IF_INDEX: number % count + 1}, time.time()))
    return TRAPS / (time.process_time() - began)


def main():
    rates = []
    for count in (20, 200, 2_000):
        columns = {
            mibs.IF_DESCR: "octet_str Serial{}",
            mibs.IF_OPER_STATUS: "integer 1",
            mibs.IF_LAST_CHANGE: "timeticks 0",
        }
        lines = [f"override .{oid}.{n + 1} {value.format(n)}" for oid, value in columns.items() for n in range(count)]
        without = "smux,interfaces,ifTable,ifXTable,interface"
        with tempfile.TemporaryDirectory() as folder, snmpd(Path(folder), lines, without=without) as (_, address):
            for name, credentials in CREDENTIALS.items():
                device = device_with(count, address, credentials)
                share = asyncio.run(cpu_of_a_poll(device)) * 10_000 / count / 30
                print(f"{count:>5} interfaces a device, {name}: 10,000 circuits each 30 s take {share:.0%} of a core")
                assert share < 0.5, "the target is half a core"
            rates.append(traps_a_cpu_second(device, count))
            print(f"{count:>5} interfaces a device: {rates[-1]:,.0f} decoded traps a CPU second")
    assert rates[-1] > rates[0] / 2, "the cost of a trap must not grow with the device"


if __name__ == "__main__":
    main()
