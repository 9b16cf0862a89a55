"""Lines as devices send them, through a real rsyslog to the listener and to files."""

import os
import socket
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest

from monitor import doubts
from monitor.config.syslog import Syslog
from monitor.intake.inspection import Inspection
from monitor.intake.messages import Messages
from tests.formats.support import configured, read
from tests.sources.syslog.test_listener import listener_of
from tests.support.tools import eventually, free_port, need

CISCO = "%LINK-3-UPDOWN: Interface Se0/0, changed state to down"
JUNOS = "ifIndex 531, ifAdminStatus up(1), ifOperStatus down(2), ifName Se0/0"
# By the device's name. {t} is its time in UTC, and {east} the same eight hours east.
DEVICES = {
    "ios": "<187>47: ios: {t:%b %e %X}.000 UTC: " + CISCO,
    "ios-year": "<187>47: ios-year: 000046: {east:%b %e %Y %X}.000 UTC+08:00: " + CISCO,
    "ios-plain": "<187>ios-plain: {t:%b %e %X}: " + CISCO,
    "ios-frame": "<189>9: ios-frame: {t:%b %e %X}: %FR-5-DLCICHANGE: "
    "Interface Se0/0 - DLCI 16 state changed to INACTIVE",
    "xe": "<187>1 {t:%FT%T}.000Z xe - - - - \ufeff" + CISCO,
    "xr": "<187>9: xr LC/0/2/CPU0:{t:%b %e %X}.000 : ifmgr[214]: %PKT_INFRA-LINK-3-UPDOWN : "
    "Interface Se0/0, changed state to Down",
    "nexus": "<189>nexus: {t:%Y %b %e %X} UTC: %ETHPORT-5-IF_DOWN_LINK_FAILURE: Interface Se0/0 is down (Link failure)",
    "nexus-old": "<189>{t:%Y %b %e %X} nexus-old %ETHPORT-5-IF_DOWN_PORT_CHANNEL_MEMBERS_DOWN: "
    "Interface Se0/0 is down (No operational members)",
    "junos": "<28>{t:%b %e %X} junos mib2d[1712]: SNMP_TRAP_LINK_DOWN: " + JUNOS,
    "junos-sd": '<28>1 {t:%FT%T}.000+00:00 junos-sd mib2d 18654 SNMP_TRAP_LINK_DOWN [junos@2636.1 name="x"] ' + JUNOS,
    "arista": "<165>{t:%b %e %X} arista Ebra: %LINEPROTO-5-UPDOWN: Line protocol on Interface Se0/0 (to A), "
    "changed state to down",
    "huawei": "<188>{t:%b %e %Y %X} huawei %%01IFNET/4/IF_STATE(l)[4]:Interface Se0/0 has turned into DOWN state.",
    "huawei-8": "<186>{t:%b %e %Y %X} huawei-8 %%01IFNET/2/linkDown_active(l):CID=0x807a0404-alarmID=0x08520003;"
    "The interface status changes. (ifName=Se0/0, AdminStatus=UP, OperStatus=DOWN, Reason=The link is down)",
    "huawei-east": "<188>{east:%b %e %Y %X}+08:00 huawei-east %%01IFNET/4/LINK_STATE(l)[0]:"
    "The line protocol IP on the interface Se0/0 has entered the DOWN state.",
}
CONFIG = {"connections": [{"id": name, "device": name, "interface": "Serial0/0", "dlci": 16} for name in DEVICES]}
FORWARDS = {
    "traditional over udp": 'protocol="udp" template="RSYSLOG_TraditionalForwardFormat"',
    "precise over tcp": 'protocol="tcp" template="RSYSLOG_ForwardFormat"',
    "rfc 5424 over tcp": 'protocol="tcp" TCP_Framing="octet-counted" template="RSYSLOG_SyslogProtocol23Format"',
    "raw over udp": 'protocol="udp" template="raw"',
}
FILES = ["RSYSLOG_TraditionalFileFormat", "RSYSLOG_FileFormat", "RSYSLOG_SyslogProtocol23Format"]
NOW = datetime.now(UTC).replace(microsecond=0)
# rsyslog gives a line of December that it gets in January the new year.
SENT = max(NOW - timedelta(seconds=100), datetime(NOW.year, 1, 1, tzinfo=UTC))
EXPECTED = dict.fromkeys(DEVICES, f"{SENT:%FT%T}Z")


def rsyslog_settings(folder, port, listeners):
    lines = [
        f'global(workDirectory="{folder}" net.enableDNS="off")',
        'module(load="imudp")',
        f'input(type="imudp" address="127.0.0.1" port="{port}")',
        'template(name="raw" type="string" string="%rawmsg%")',
        *(f'action(type="omfile" file="{folder / form}" template="{form}")' for form in FILES),
    ]
    for form, listener in listeners.items():
        target = listener.ports[form.rpartition(" ")[2]]
        lines.append(f'action(type="omfwd" target="127.0.0.1" port="{target}" {FORWARDS[form]})')
    return "\n".join(lines)


@pytest.fixture(scope="module")
def relayed(tmp_path_factory):
    """The folder of rsyslog's files, and what the listener heard in each form."""
    program, folder, port = need("rsyslogd", "/usr/sbin/rsyslogd"), tmp_path_factory.mktemp("rsyslog"), free_port()
    heard = {form: [] for form in FORWARDS}
    listeners = {
        form: listener_of(Syslog(udp="127.0.0.1:0", tcp="127.0.0.1:0"), heard[form].extend) for form in FORWARDS
    }
    (folder / "rsyslog.conf").write_text(rsyslog_settings(folder, port, listeners))
    for listener in listeners.values():
        listener.start()
    command = [program, "-n", "-f", folder / "rsyslog.conf", "-i", folder / "pid"]
    with (
        subprocess.Popen(command, env=os.environ | {"TZ": "UTC"}) as relay,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
    ):
        try:
            eventually(
                lambda: udp.sendto(b"<13>ready", ("127.0.0.1", port)) and b"ready" in (folder / FILES[0]).read_bytes()
            )
            for line in DEVICES.values():
                udp.sendto(line.format(t=SENT, east=SENT + timedelta(hours=8)).encode(), ("127.0.0.1", port))
            for messages in heard.values():
                eventually(lambda messages=messages: sum(b"Se0/0" in each.data for each in messages) == len(DEVICES))
        finally:
            relay.terminate()
            for listener in listeners.values():
                listener.stop()
    return folder, heard


def outcome(found, noted):
    assert [(reject.reason, reject.raw) for reject in found.rejects] == []
    assert [each.examples for each in noted if each.kind != "syslog_assumed_year"] == []
    return {record["connection"]: record["time"] for record in found.records}


@pytest.mark.parametrize("form", FORWARDS)
def test_a_forwarded_line_keeps_its_device_and_its_time(relayed, form):
    config = configured(CONFIG)
    found, messages = Inspection(config, 100), Messages(config)
    with doubts.gathered(private=True) as noted:
        for data, sender, arrival in relayed[1][form]:
            messages.read_syslog(found, data, form, sender, arrival)
    assert outcome(found, noted) == EXPECTED


@pytest.mark.parametrize("form", FILES)
def test_a_line_in_the_relays_file_keeps_its_device_and_its_time(relayed, form):
    with doubts.gathered(private=True) as noted:
        found = read((relayed[0] / form).read_bytes(), CONFIG, written=time.time())
    assert outcome(found, noted) == EXPECTED
