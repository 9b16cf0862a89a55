"""A trap's alarm neither vouches for a circuit that is not there, nor outlives its place."""

import pytest

from monitor.config.model import Config
from monitor.sources.snmp import device, mibs

TRAPS = {"traps": "127.0.0.1:1162"}
LINK = {f"{mibs.IF_INDEX}.7": 7}


@pytest.mark.parametrize("place", [{"interface": "Serial0/0", "dlci": 999}, {"interface": "Serial0/0.55"}], ids=str)
def test_a_circuit_that_the_agent_lacks_is_unknown_although_its_link_is_up(router, place):
    r1 = router(place, **TRAPS)
    r1.interface(7, "Serial0/0")
    r1.poll(0, 30)
    r1.trap(35, mibs.LINK_UP, LINK)
    r1.poll(60)
    assert r1.seconds(end=600) == (0, 0, 600)


@pytest.mark.parametrize("restart", [False, True])
def test_moving_a_circuit_to_a_spare_port_ends_its_outage(router, restart):
    r1 = failed(router)
    r1.settings["connections"][0]["interface"] = "Serial0/1"
    if restart:
        r1.start_monitor()
    else:
        r1.device.watch(Config.model_validate(r1.settings).connections)
    r1.poll(61, 90, 120)
    assert r1.outages() == [(35, 60)]


def test_an_alarm_is_cleared_even_if_traps_are_no_longer_taken(router):
    r1 = failed(router)
    del r1.settings["snmp"]["traps"]
    r1.start_monitor()
    r1.interface(7, "Serial0/0", changed=70)
    r1.poll(90, 120)
    assert r1.outages() == [(35, 70)]


@pytest.mark.parametrize("trap", [True, False])
def test_a_dormant_interface_is_unknown(router, trap):
    r1 = router({"interface": "Serial0/0"}, **TRAPS)
    r1.interface(7, "Serial0/0", state=5)
    r1.poll(0, 30)
    if trap:
        r1.trap(35, mibs.LINK_UP, LINK | {f"{mibs.IF_OPER_STATUS}.7": 5})
    r1.poll(60)
    assert r1.seconds(end=600) == (0, 0, 600)


def test_a_link_that_comes_up_does_not_vouch_for_an_agent_that_never_answers(router):
    r1 = router({"interface": "Serial0/0"}, **TRAPS)
    r1.reachable = False
    for moment, name in ((10, mibs.LINK_DOWN), (22, mibs.LINK_UP)):
        r1.trap(moment, name, LINK | {f"{mibs.IF_DESCR}.7": b"Serial0/0"})
        r1.poll(moment + 1)
    assert r1.seconds(end=600) == (0, 12, 588)


def test_a_device_that_only_sends_traps_is_unknown_while_dormant_or_shut_by_hand(router):
    r1 = router({"interface": "7"}, {"id": "bfd", "bfd": "5"}, device={"poll": False}, **TRAPS)
    bfd = mibs.BFD_MIBS[0]
    for moment, state in ((0, 1), (20, 5), (50, 1)):
        r1.trap(moment, mibs.LINK_UP, LINK | {f"{mibs.IF_OPER_STATUS}.7": state})
        r1.trap(
            moment,
            *((bfd.up_trap, {f"{bfd.diagnostic}.5": 4}) if state == 1 else (bfd.down_trap, {f"{bfd.diagnostic}.5": 1})),
        )
    assert r1.seconds(end=60) == r1.seconds(end=60, name="bfd") == (30, 0, 30)


@pytest.mark.parametrize("trap", [True, False], ids=["by its trap", "by a poll"])
@pytest.mark.parametrize("step", [20, 3_600])
def test_an_outage_ends_although_our_clock_is_set_back_in_it(router, step, trap):
    r1 = failed(router)
    r1.set_back = step
    r1.interface(7, "Serial0/0", changed=70)
    if trap:
        r1.trap(70, mibs.LINK_UP, LINK)
    r1.poll(90, 120)
    r1.set_back = 0
    r1.poll(4_000, 4_030)
    assert r1.outages() == [(35, 70)]


def failed(router):
    r1 = router({"interface": "Serial0/0"}, **TRAPS)
    r1.interface(7, "Serial0/0")
    r1.interface(8, "Serial0/1")
    r1.poll(0, 30)
    r1.interface(7, "Serial0/0", state=2, changed=35)
    r1.trap(35, mibs.LINK_DOWN, LINK)
    r1.poll(60)
    return r1


def test_an_interface_that_turns_dormant_is_not_held_up_by_its_cleared_alarm(router):
    r1 = router({"interface": "Serial0/0"}, **TRAPS)
    r1.interface(7, "Serial0/0")
    r1.poll(0, 30)
    r1.interface(7, "Serial0/0", state=5, changed=40)
    r1.poll(60, 90)
    assert (r1.seconds(end=600), r1.seconds(100_000, 100_600)) == ((40, 0, 560), (0, 0, 600))


def test_traps_that_wait_for_a_poll_are_not_lost_when_there_are_too_many(router, monkeypatch):
    monkeypatch.setattr(device, "_MOST_WAITING", 3)
    r1 = router({"interface": "Serial0/0"}, **TRAPS)
    r1.reachable = False
    for moment, name in zip(range(10, 70, 10), [mibs.LINK_DOWN, mibs.LINK_UP] * 3, strict=True):
        r1.trap(moment, name, LINK | {f"{mibs.IF_DESCR}.7": b"Serial0/0"})
    r1.poll(70)
    assert r1.seconds()[1] == 30


@pytest.mark.parametrize("reachable", [True, False], ids=["the session is gone", "the agent is silent"])
@pytest.mark.parametrize(("bfd", "down"), list(zip(mibs.BFD_MIBS, (0, 565), strict=True)), ids=["standard", "Cisco"])
def test_a_session_that_may_have_been_shut_and_that_no_poll_settles(router, bfd, down, reachable):
    r1 = router({"bfd": "5"}, **TRAPS)
    r1.set(bfd.state, 5, 4)
    r1.poll(0, 30)
    r1.remove(".5")
    r1.reachable = reachable
    r1.trap(35, bfd.down_trap, {f"{bfd.diagnostic}.5": 1})
    r1.poll(36, 66)
    assert r1.seconds(end=600)[1] == down
