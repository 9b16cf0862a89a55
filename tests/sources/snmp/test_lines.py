"""A DS1's and a DS3's own status, their numbers, and what they carry. The OIDs are written out from the MIBs."""

import pytest

from monitor import doubts
from monitor.sources.snmp import mibs

DS1, DS3 = "1.3.6.1.2.1.10.18", "1.3.6.1.2.1.10.30"
STATUS = {DS1: f"{DS1}.6.1.10", DS3: f"{DS3}.5.1.10"}
CHANGED = {DS1: f"{DS1}.6.1.16", DS3: f"{DS3}.5.1.14"}
TRAPS = {"traps": "127.0.0.1:0"}
UP, DOWN, UNKNOWN = (60, 0, 0), (20, 40, 0), (20, 0, 40)


def change(r1, kind, line, bits, moment, trap):
    r1.set(STATUS[kind], line, bits)
    r1.set(CHANGED[kind], line, r1.ticks(moment))
    if trap:
        r1.trap(moment, f"{kind}.15.0.1", {f"{STATUS[kind]}.{line}": bits})


@pytest.mark.parametrize("trap", [True, False], ids=["by trap", "by poll"])
@pytest.mark.parametrize(
    ("kind", "bits", "seconds"),
    [
        *((DS1, bits, DOWN) for bits in (64 + 32, 128, 2_048, 16_384)),
        *((DS3, bits, DOWN) for bits in (8, 128, 256, 2_048)),
        (DS1, 512, UP),
        (DS1, 4_096, UNKNOWN),
        (DS3, 512, UNKNOWN),
    ],
)
def test_a_line_that_carries_no_traffic_is_down_although_its_interface_is_up(router, kind, bits, seconds, trap):
    r1 = router({"controller": "T1 0/1"}, **TRAPS)
    r1.interface(7, "T1 0/1")
    r1.set(STATUS[kind], 7, 1)
    r1.poll(0)
    change(r1, kind, 7, bits, 10, trap)
    r1.poll(30)
    change(r1, kind, 7, 1, 50, trap)
    r1.poll(60)
    assert r1.seconds() == seconds


def test_a_ds3_takes_down_what_it_carries_but_a_bundle_outlives_one_line(router):
    places = {
        "c": {"controller": "T1 1/0:1"},
        "pvc": {"interface": "Serial1", "dlci": 16},
        "both": {"interface": "Mu1"},
    }
    r1 = router(*({"id": name} | place for name, place in places.items()), **TRAPS)
    for index, name in enumerate(["T3 1/0", "T1 1/0:1", "Serial1", "Multilink1", "T1 2/0"], 1):
        r1.interface(index, name)
    for pair in ("1.0", "2.1", "3.2", "0.3", "4.2", "4.5"):
        r1.set(mibs.IF_STACK_STATUS, pair, 1)
    for kind, line in ((DS3, 1), (DS1, 2), (DS1, 5)):
        r1.set(STATUS[kind], line, 1)
    r1.pvc("3.16")
    r1.poll(0)
    change(r1, DS3, 1, 64, 10, trap=True)
    change(r1, DS3, 1, 1, 22, trap=True)
    r1.poll(30)
    assert [r1.outages(name=name) for name in places] == [[(10, 22)], [(10, 22)], []]
    assert r1.seconds(name="both") == (30, 0, 0)


def keep_interval(r1, line, if_index, uas):
    for column, value in ((2, if_index), (3, 300), (4, 1), (10, 1)):
        r1.set(f"{DS1}.6.1.{column}", line, value)
    r1.set(f"{DS1}.8.1.6", f"{line}.1", uas)


def test_a_line_whose_number_is_not_its_if_index(router):
    names = {"c": "T1 0/1", "other": "T1 0/2"}
    r1 = router(*({"id": name, "controller": each, "path": "T1"} for name, each in names.items()), **TRAPS)
    r1.interface(7, "T1 0/1")
    r1.interface(9, "T1 0/2")
    keep_interval(r1, 8, 7, uas=11)
    keep_interval(r1, 9, 7, uas=40)
    with doubts.gathered(private=True) as noted:
        r1.poll(0)
    change(r1, DS1, 9, 64, 10, trap=True)
    r1.poll(30)
    assert [r1.outages(-1_200, name=name) for name in names] == [[(-1_200, -1_160), (10, None)], []]
    assert [(each.examples[0]) for each in noted] == ["other of r1"]


@pytest.mark.parametrize("first_to_end", ["link", "line"])
def test_an_outage_lasts_until_both_the_link_and_its_line_are_well(router, first_to_end):
    r1 = router({"controller": "T1 0/1"}, **TRAPS)
    r1.interface(7, "T1 0/1")
    r1.set(STATUS[DS1], 7, 1)
    r1.poll(0)
    change(r1, DS1, 7, 64, 5, trap=True)
    r1.trap(5, mibs.LINK_DOWN, {f"{mibs.IF_INDEX}.7": 7})
    for moment, what in zip((10, 24), sorted(("link", "line"), key=lambda each: each != first_to_end), strict=True):
        if what == "line":
            change(r1, DS1, 7, 1, moment, trap=True)
        else:
            r1.interface(7, "T1 0/1", changed=moment)
            r1.trap(moment, mibs.LINK_UP, {f"{mibs.IF_INDEX}.7": 7})
    r1.poll(30)
    assert r1.outages() == [(5, 24)]


def test_a_loopback_that_outlasts_the_interfaces_failure_ends_the_outage(router):
    r1 = router({"controller": "T1 0/1"})
    r1.interface(7, "T1 0/1", state=2)
    r1.set(STATUS[DS1], 7, 64)
    r1.poll(0)
    r1.interface(7, "T1 0/1", changed=5)
    change(r1, DS1, 7, 1, 24, trap=False)
    r1.poll(30)
    assert r1.seconds() == (6, 24, 0)


def test_a_loopback_between_two_polls_that_no_trap_tells_of_is_unknown(router):
    r1 = router({"controller": "T1 0/1"})
    r1.interface(7, "T1 0/1")
    r1.set(STATUS[DS1], 7, 1)
    r1.poll(0)
    change(r1, DS1, 7, 1, 24, trap=False)
    r1.poll(30, 60)
    # The first poll speaks for its own second.
    assert r1.seconds() == (37, 0, 23)
