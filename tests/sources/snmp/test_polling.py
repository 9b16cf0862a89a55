"""From a real agent's tables to the figures."""

import asyncio
import re
import time

import pytest

from monitor import doubts
from monitor.sources.snmp import mibs
from tests.sources.snmp.support import AUTH, COMMUNITY, PRIVACY, USERS, Router

SERIAL = {"interface": "Se0/0"}
PVC = {"interface": "Serial0/0.102", "dlci": 102}
LINK = {f"{mibs.IF_INDEX}.7": 7}


@pytest.fixture
def noted():
    with doubts.gathered(private=True) as gathered:
        yield gathered


@pytest.fixture
def serial(router):
    made = router(SERIAL)
    made.interface(7, "Serial0/0")
    return made


@pytest.mark.parametrize("booted", [-86_400, 45 - 2**32 / 100, 20 - 2**32 / 100], ids=["no wrap", "wrap", "early wrap"])
def test_a_change_between_polls_is_dated_by_the_agent(router, booted, noted):
    r1 = router(SERIAL, booted=booted)
    r1.interface(7, "Serial0/0")
    r1.poll(0)
    r1.interface(7, "Serial0/0", 2, changed=25.7)
    r1.poll(30)
    r1.interface(7, "Serial0/0", 1, changed=37.7)
    r1.poll(60, 90)
    assert (r1.outages(), r1.seconds(), r1.device.agent.restarts) == ([(25, 37)], (78, 12, 0), 0)
    assert not noted


@pytest.mark.parametrize("changed", [None, -5_000, 5_000], ids=["none", "stale", "ahead"])
def test_without_a_usable_time_a_change_is_dated_by_the_poll(serial, changed):
    serial.poll(0)
    serial.interface(7, "Serial0/0", 7, changed)
    serial.poll(30)
    serial.interface(7, "Serial0/0", 1, changed)
    serial.poll(60, 90)
    assert serial.outages() == [(30, 60)]


def test_an_outage_that_lies_between_two_polls_is_not_counted_as_uptime(serial, noted):
    serial.poll(0)
    serial.interface(7, "Serial0/0", 1, changed=20)
    serial.poll(30)
    assert (serial.seconds(), noted.counts()) == ((11, 1, 18), {"snmp_change_between_polls": 1})


@pytest.mark.parametrize(("state", "seconds"), [(3, (10, 50, 0)), (6, (10, 50, 0)), (4, (10, 0, 50)), (5, (10, 0, 50))])
def test_the_other_states_of_an_interface(serial, state, seconds):
    serial.poll(0)
    serial.interface(7, "Serial0/0", state, changed=10)
    serial.poll(30, 60)
    assert serial.seconds() == seconds


@pytest.mark.parametrize(("state", "seconds"), [(1, (60, 0, 140)), (2, (0, 60, 140))])
def test_while_the_agent_is_silent_and_after_the_last_poll_the_time_is_unknown(serial, state, seconds, noted):
    serial.interface(7, "Serial0/0", state)
    serial.poll(0, 30)
    serial.reachable = False
    serial.poll(60, 90)
    assert serial.device.answers is False
    serial.reachable = True
    serial.poll(120, 150)
    assert (serial.seconds(end=200), noted.counts()) == (seconds, {"snmp_agent_silent": 1})


def test_a_monitor_that_stalls_does_not_vouch_for_the_time(serial):
    serial.poll(0, 30, 600, 630)
    assert serial.seconds() == (60, 0, 570)


def test_after_our_own_downtime_a_change_within_it_keeps_its_time(serial):
    serial.poll(0, 30)
    serial.start_monitor()
    serial.interface(7, "Serial0/0", 2, changed=400)
    serial.poll(600, 630)
    assert serial.seconds() == (30, 230, 370)


def test_a_circuit_that_was_down_before_it_was_first_polled_is_not_charged_for_that(serial):
    serial.interface(7, "Serial0/0", 2, changed=-3_000)
    serial.poll(0, 30)
    assert serial.seconds(-3_600) == (0, 30, 3_600)


@pytest.mark.parametrize("booted", [-86_400, -10, -400 * 86_400])
def test_a_restart_with_new_indexes(router, booted):
    r1 = router(SERIAL, booted=booted)
    r1.interface(7, "Serial0/0")
    r1.interface(8, "Serial0/1", 2)
    r1.poll(0, 30)
    r1.booted = 40
    r1.interface(7, "Serial0/1", 2)
    r1.interface(8, "Serial0/0", 1, changed=52)
    r1.poll(60, 90)
    assert (r1.seconds(), r1.device.agent.restarts) == ((68, 0, 22), 1)


def test_new_indexes_without_a_restart(serial):
    serial.poll(0)
    serial.interface(7, "Serial0/1", 2, changed=10)
    serial.interface(9, "Serial0/0")
    serial.poll(30, 60)
    assert serial.seconds() == (60, 0, 0)


def test_what_the_agent_lacks_is_unknown_until_it_turns_up(router, noted):
    r1 = router(SERIAL, PVC | {"id": "pvc"})
    r1.interface(1, "Serial0/1")
    r1.poll(0, 30)
    assert (r1.seconds(), r1.device.missing, noted.counts()) == ((0, 0, 30), 2, {"snmp_not_found": 2})
    r1.interface(7, "Serial0/0")
    r1.poll(60, 90, 120, 150)
    assert (r1.seconds(), r1.seconds(name="pvc")) == ((30, 0, 120), (0, 0, 150))


def test_a_controller_is_not_an_ethernet_port(router):
    r1 = router({"controller": "E1 0/1"}, {"id": "port", "interface": "Et10/1"})
    r1.interface(1, "Ethernet10/1")
    r1.interface(2, "E1 0/1", 2)
    r1.poll(0, 30)
    assert (r1.seconds(), r1.seconds(name="port")) == ((0, 30, 0), (30, 0, 0))


@pytest.fixture
def pvc(router):
    made = router(PVC, traps="127.0.0.1:0")
    made.interface(7, "Serial0/0")
    made.interface(8, "Serial0/1")
    made.pvc("7.102")
    made.pvc("8.102", 3)
    made.set(mibs.FR_DLCMI_STATUS, 7, 1)
    made.poll(0)
    return made


def test_a_pvc_is_down_when_it_is_inactive_or_its_link_or_lmi_is_down(pvc):
    pvc.pvc("7.102", 3, changed=10)
    pvc.poll(30)
    pvc.pvc("7.102", 2, changed=40)
    pvc.interface(7, "Serial0/0", 2, changed=50)
    pvc.poll(60)
    pvc.interface(7, "Serial0/0", 1, changed=70)
    pvc.set(mibs.FR_DLCMI_STATUS, 7, 2)
    pvc.poll(90)
    pvc.set(mibs.FR_DLCMI_STATUS, 7, 1)
    pvc.poll(120, 150)
    assert pvc.outages() == [(10, 40), (50, 70), (90, 120)]


def test_a_pvc_that_leaves_the_table_is_deleted_until_it_returns(pvc, noted):
    pvc.remove(".7.102")
    pvc.poll(30, 60)
    pvc.pvc("7.102", changed=70)
    pvc.poll(90)
    assert (pvc.outages(), noted.counts()) == ([(30, 70)], {"snmp_pvc_vanished": 1})


def test_a_dlci_on_several_links_needs_its_interface(router, noted):
    r1 = router({"dlci": 102})
    for index in (7, 8):
        r1.interface(index, f"Serial0/{index}")
        r1.pvc(f"{index}.102")
    r1.poll(0, 30)
    assert r1.seconds() == (0, 0, 30)
    assert "DLCI 102 of r1 fits 2 rows" in next(iter(noted)).examples[0]


def bfd_router(router, mib, name="192.0.2.9"):
    made = router({"bfd": name}, traps="127.0.0.1:0")
    made.interface(7, "GigabitEthernet0/1")
    for index, peer in ((4, bytes([192, 0, 2, 8])), (5, bytes([192, 0, 2, 9])), (6, bytes([192, 0, 2, 10]))):
        made.set(mib.state, index, 4)
        made.set(mib.peer, index, peer)
    made.set(mib.interface, 5, 7)
    made.set(mib.up_time, 5, made.ticks(-100))
    made.poll(0)
    return made


@pytest.mark.parametrize("name", ["192.0.2.9", "Gi0/1"])
@pytest.mark.parametrize("mib", mibs.BFD_MIBS, ids=["standard", "cisco"])
def test_a_bfd_session_dates_even_an_outage_between_two_polls(router, mib, name):
    r1 = bfd_router(router, mib, name)
    r1.set(mib.down_time, 5, r1.ticks(8))
    r1.set(mib.up_time, 5, r1.ticks(20))
    r1.poll(30)
    r1.set(mib.state, 5, 2)
    r1.set(mib.down_time, 5, r1.ticks(50))
    r1.poll(60)
    r1.remove(".5")
    r1.poll(90)
    r1.set(mib.state, 11, 4)
    r1.set(mib.peer, 11, bytes([192, 0, 2, 9]))
    r1.set(mib.interface, 11, 7)
    r1.set(mib.up_time, 11, r1.ticks(100))
    r1.poll(120)
    r1.set(mib.state, 11, 1)
    r1.poll(150, 180)
    assert (r1.outages(), r1.seconds()[2]) == ([(8, 20), (50, 100)], 30)


def sla_router(router, name):
    made = router({"ip_sla": name}, traps="127.0.0.1:0")
    made.set(mibs.RTT_TAG, 10, "to-lon")
    made.set(mibs.RTT_FREQUENCY, 10, 30)
    made.set(mibs.RTT_LATEST_SENSE, 10, 1)
    return made


@pytest.mark.parametrize("name", ["10", "to-lon"])
def test_an_ip_sla_operation_speaks_from_each_run_and_not_once_it_has_ended(router, name):
    r1 = sla_router(router, name)
    for moment, sense in ((0, 1), (30, 3), (60, 4), (90, 1), (120, 7), (150, 1)):
        r1.set(mibs.RTT_LATEST_SENSE, 10, sense)
        r1.set(mibs.RTT_LATEST_TIME, 10, r1.ticks(moment - 5))
        r1.poll(moment)
    r1.poll(180, 210, 240, 270, 300)
    assert (r1.outages(), r1.seconds()) == ([(55, 85)], (180, 30, 90))


def test_traps_give_each_outage_between_two_polls(router, noted):
    r1 = router(SERIAL, traps="127.0.0.1:0")
    r1.interface(7, "Serial0/0")
    r1.poll(0)
    r1.trap(5.5, mibs.LINK_DOWN, LINK | {f"{mibs.IF_OPER_STATUS}.7": 1})
    r1.trap(12.5, mibs.LINK_UP, LINK | {f"{mibs.IF_OPER_STATUS}.7": 1}, sent=9.5)
    r1.trap(20, mibs.LINK_DOWN, LINK)
    r1.interface(7, "Serial0/0", 2, changed=20)
    r1.poll(30)
    r1.trap(33, mibs.LINK_UP, LINK)
    r1.trap(40, mibs.LINK_DOWN, LINK)
    r1.trap(42, mibs.LINK_UP, LINK | {f"{mibs.IF_OPER_STATUS}.7": 7})
    r1.trap(45, mibs.LINK_UP, LINK)
    r1.interface(7, "Serial0/0", 1, changed=45)
    r1.poll(60)
    assert (r1.outages(), r1.seconds()[2], len(noted)) == ([(5, 9), (20, 33), (40, 45)], 0, 0)


@pytest.mark.parametrize("restart", [False, True])
def test_a_poll_ends_the_outage_of_a_trap_whose_end_was_lost(router, restart):
    r1 = router(SERIAL, traps="127.0.0.1:0")
    r1.interface(7, "Serial0/0")
    r1.poll(0)
    r1.trap(5, mibs.LINK_DOWN, LINK)
    if restart:
        r1.start_monitor()
    r1.interface(7, "Serial0/0", 1, changed=17)
    r1.poll(30)
    assert r1.outages() == [(5, 17)]


def test_a_table_that_lags_behind_a_trap_does_not_end_the_outage(pvc):
    pvc.trap(29, mibs.FR_DLCI_STATUS_CHANGE, {f"{mibs.FR_CIRCUIT_STATE}.7.102": 3})
    pvc.poll(30)
    pvc.trap(41, mibs.FR_DLCI_STATUS_CHANGE, {f"{mibs.FR_CIRCUIT_STATE}.7.102": 2})
    pvc.trap(50, mibs.FR_DLCI_STATUS_CHANGE, {f"{mibs.FR_CIRCUIT_STATE}.8.102": 3})
    pvc.poll(60)
    assert (pvc.outages(), pvc.seconds()) == ([(29, 41)], (48, 12, 0))


def test_a_traps_down_holds_while_the_agent_is_cut_off_and_its_up_does_not(pvc):
    pvc.poll(30)
    pvc.trap(35, mibs.LINK_DOWN, LINK)
    pvc.reachable = False
    pvc.poll(60, 90)
    pvc.trap(100, mibs.LINK_UP, LINK)
    assert pvc.seconds(end=200) == (30, 65, 105)


def test_a_trap_after_a_restart_waits_for_the_new_indexes(router):
    r1 = router(SERIAL, {"id": "other", "interface": "Serial0/1"}, traps="127.0.0.1:0")
    r1.interface(7, "Serial0/0")
    r1.interface(8, "Serial0/1")
    r1.poll(0)
    r1.booted = 5
    r1.interface(7, "Serial0/1", 2, changed=20)
    r1.interface(8, "Serial0/0")
    r1.trap(20, mibs.LINK_DOWN, LINK)
    r1.poll(21, 51)
    assert (r1.outages(), r1.outages(name="other")) == ([], [(20, None)])


def test_a_device_that_only_sends_traps_must_name_its_interfaces(router, noted):
    r1 = router(SERIAL, {"id": "numbered", "interface": "9"}, traps="127.0.0.1:0", device={"poll": False})
    for index, names in ((7, {f"{mibs.IF_DESCR}.7": b"Serial0/0"}), (8, {}), (9, {})):
        r1.trap(10, mibs.LINK_DOWN, {f"{mibs.IF_INDEX}.{index}": index} | names)
        r1.trap(22, mibs.LINK_UP, {mibs.IF_INDEX: index} | names)
    r1.trap(30, mibs.LINK_DOWN, {})
    assert r1.outages(end=60) == r1.outages(end=60, name="numbered") == [(10, 22)]
    assert noted.counts() == {"snmp_trap_unread": 3}


@pytest.mark.parametrize("mib", mibs.BFD_MIBS, ids=["standard", "cisco"])
def test_a_bfd_trap_names_a_range_of_sessions(router, mib):
    r1 = bfd_router(router, mib)
    r1.trap(5, mib.down_trap, {f"{mib.diagnostic}.4": 1})
    r1.trap(10, mib.down_trap, {f"{mib.diagnostic}.4": 1, f"{mib.diagnostic}.6": 1})
    r1.trap(22, mib.up_trap, {f"{mib.diagnostic}.5": 0})
    r1.poll(23, 30)
    assert r1.outages() == [(10, 22)]


@pytest.mark.parametrize(("state", "seconds"), [(1, (10, 0, 50)), (2, (10, 50, 0))], ids=["shut by hand", "timed out"])
@pytest.mark.parametrize("mib", mibs.BFD_MIBS, ids=["standard", "cisco"])
def test_a_poll_at_once_settles_what_a_bfd_traps_1_means(router, mib, state, seconds):
    r1 = bfd_router(router, mib)
    r1.set(mib.state, 5, state)
    r1.set(mib.down_time, 5, r1.ticks(10))
    r1.trap(10, mib.down_trap, {f"{mib.diagnostic}.5": 1})
    assert r1.device._poll_now.is_set()
    r1.poll(10.1, 40, 60)
    assert r1.seconds() == seconds


# As CISCO-RTTMON-TC-MIB names them, from 0.
SENSES = """other ok disconnected overThreshold timeout busy notConnected dropped sequenceError verifyError
applicationSpecific dnsServerTimeout tcpConnectTimeout httpTransactionTimeout dnsQueryError httpError error
mplsLspEchoTxError mplsLspUnreachable mplsLspMalformedReq mplsLspReachButNotFEC enableOk enableNoConnect
enableVersionFail enableInternalError enableAbort enableFail enableAuthFail enableFormatError enablePortInUse
statsRetrieveOk statsRetrieveNoConnect statsRetrieveVersionFail statsRetrieveInternalError statsRetrieveAbort
statsRetrieveFail statsRetrieveAuthFail statsRetrieveFormatError statsRetrievePortInUse"""


def test_every_sense_of_an_ip_sla_operation(router):
    r1, names = sla_router(router, "10"), SENSES.split()
    for sense in range(len(names)):
        r1.set(mibs.RTT_LATEST_SENSE, 10, sense)
        r1.set(mibs.RTT_LATEST_TIME, 10, r1.ticks(30 * sense))
        r1.poll(30 * sense, 30 * sense + 20)
    found = {name: r1.seconds(30 * sense, 30 * sense + 20).index(20) for sense, name in enumerate(names)}
    failed = r"disconnected|notConnected|.*[tT]imeout|dnsQueryError|httpError|.*Unreachable|.*NotFEC|.*NoConnect"
    up = r"ok|overThreshold|.*Ok"
    assert found == {name: 0 if re.fullmatch(up, name) else 1 if re.fullmatch(failed, name) else 2 for name in names}


@pytest.mark.parametrize("looks", [True, False], ids=["each run is read", "runs are missed"])
def test_runs_between_two_polls(router, looks):
    r1 = sla_router(router, "10")
    r1.set(mibs.RTT_FREQUENCY, 10, 5)
    for moment, sense in zip(range(0, 35, 5), (1, 1, 4, 4, 4, 1, 1), strict=True):
        r1.set(mibs.RTT_LATEST_SENSE, 10, sense)
        r1.set(mibs.RTT_LATEST_TIME, 10, r1.ticks(moment))
        if moment % 30 == 0:
            r1.poll(moment)
        elif looks:
            r1.now = moment + r1.device.seconds_between_looks()
            r1.tables.serve(r1.served())
            asyncio.run(r1.device.poll_operations())
    assert r1.seconds() == ((15, 15, 0) if looks else (5, 0, 25))


def test_a_running_device_looks_at_an_operation_between_its_polls(tables):
    r1 = Router(tables, [{"id": "c", "ip_sla": "10"}], interval=3_600)
    r1.set(mibs.RTT_FREQUENCY, 10, 1)

    async def run():
        running = asyncio.create_task(r1.device.run(0))
        for sense, state in ((1, "active"), (4, "inactive")):
            r1.set(mibs.RTT_LATEST_SENSE, 10, sense)
            while state not in (each["state"] for each in r1.records):
                r1.now = time.monotonic() - began
                tables.serve(r1.served())
                await asyncio.sleep(0.05)
        running.cancel()

    began = time.monotonic()
    asyncio.run(asyncio.wait_for(run(), 60))
    assert r1.device._polls == 1


def test_an_ip_sla_trap_counts_for_a_time_out_and_not_for_a_slow_answer(router):
    r1 = sla_router(router, "to-lon")
    r1.poll(0)
    r1.trap(2, f"{mibs.RTT_NOTIFICATIONS}.8", {f"{mibs.RTT_REACT_VAR}.10.1": 1, f"{mibs.RTT_REACT_OCCURRED}.10.1": 1})
    r1.trap(10, f"{mibs.RTT_NOTIFICATIONS}.8", {f"{mibs.RTT_REACT_VAR}.10.2": 7, f"{mibs.RTT_REACT_OCCURRED}.10.2": 1})
    r1.trap(22, f"{mibs.RTT_NOTIFICATIONS}.2", {f"{mibs.RTT_TIMEOUT_OCCURRED}.10": 2})
    r1.poll(30)
    assert r1.outages() == [(10, 22)]


@pytest.mark.parametrize("user", USERS)
def test_version_3(router, user):
    r1 = router(SERIAL, device={"community": None, "user": user} | USERS[user][1])
    r1.interface(7, "Serial0/0")
    r1.poll(0, 30)
    assert r1.seconds() == (30, 0, 0)


@pytest.mark.parametrize(
    "device",
    [
        {"community": f"not-{COMMUNITY}"},
        {"community": None, "user": "usual", "auth": f"not-{AUTH}", "privacy": PRIVACY},
        {"community": None, "user": "usual", "auth": AUTH, "privacy": f"not-{PRIVACY}"},
        {"community": None, "user": "nobody"},
    ],
    ids=["community", "auth", "privacy", "user"],
)
def test_wrong_credentials_are_unknown_time_and_are_not_shown(router, device, noted):
    r1 = router(SERIAL, device=device, timeout=1)
    r1.interface(7, "Serial0/0")
    r1.poll(0)
    (example,) = next(iter(noted)).examples
    assert (r1.records, r1.device.answers) == ([], False)
    assert "community" in example or "passwords" in example
    assert not any(secret in example for secret in (COMMUNITY, AUTH, PRIVACY))
