"""Ids and alarm names that are plainly the same, in records that were stored under either spelling."""

from itertools import permutations

import pytest

from monitor.config.model import Config
from monitor.figures.live import LiveFigures
from tests.edits.office import BEGAN, CUT, DAY, HOUR, NOW, down
from tests.support.figures import at, errors, report_of, status
from tests.support.live import disagreements, metrics_of


def alarm(name, second, state, connection="c"):
    return {"type": "alarm", "connection": connection, "time": second, "name": name, "state": state}


def row_of(records, **settings):
    report = report_of({"connections": [{"id": "c", **settings}]}, records, (CUT, CUT + HOUR))
    return report["connections"]["c"]


@pytest.mark.parametrize(
    ("listed", "sent"),
    [
        ("FRA-LON-1", "fra-lon-1"),
        ("004711", "4711"),
        ("4711", "004711.0"),
        ("pvc-7", "PVC-007"),
        ("fra-lon", "fra\u200b-lon\ufe0f"),
        ("a b", "a\xa0 b"),
        ("Zürich-1", "ZU\u0308RICH-1"),
    ],
)
def test_an_id_is_the_listed_one_even_if_it_was_stored_first(office, caplog, listed, sent):
    office.record([status(sent, CUT, "inactive"), status(listed, CUT + 60, "active")])
    office.configure({"connections": [{"id": listed}]})
    office.record(down(sent, CUT + DAY, 5))
    rows = office.report()
    assert (sorted(rows), rows[listed]["unavailable_seconds"], caplog.text) == (sorted([*"abc", listed]), 65, "")


@pytest.mark.parametrize(
    ("listed", "sent"),
    [
        (["ab", "AB"], "Ab"),
        (["1.5"], "1.05"),
        (["4"], "4.000"),
        (["pvc-10"], "pvc-1"),
        (["pvc-1"], "pvc1"),
        (["กา"], "กิา"),
        (["a"], "а"),
    ],
)
def test_an_id_that_may_be_another_stays_apart(listed, sent):
    assert Config.model_validate({"connections": [{"id": name} for name in listed]}).listed(sent) is None


def test_such_a_record_is_admitted_and_judged_as_the_listed_connections():
    settings = {"max_connections": 0, "connections": [{"id": "004711", "path": "E1"}]}
    report = report_of(settings, [errors("4711", CUT, 20, errored_blocks=300)], (CUT, CUT + HOUR))
    assert (report["rejected"], report["connections"]["004711"]["unavailable_seconds"]) == (0, 20)


def test_decisions_follow_an_id(office):
    office.record(down("4711", CUT, HOUR))
    office.run("maintenance", "add", "--connection", "4711", "--start", CUT, "--duration", "10m", "--reason", "x")
    office.run("withdraw", "add", "--connection", "4711.0", "--start", CUT + 900, "--end", CUT + 1_200, "--reason", "x")
    office.run("note", "add", "--connection", "4711", "--at", CUT + 700, "--ticket", "INC-1")
    window = {"connections": "04711", "start": CUT + 3_000, "duration": "10m"}
    office.configure({"connections": [{"id": "004711"}], "maintenance": [window]})
    row = office.report()["004711"]
    assert (row["unavailable_seconds"], row["outage_log"][0]["notes"][0]["ticket"]) == (HOUR - 1_500, "INC-1")
    assert office.json("explain", "4711", "--at", CUT + 700)["connection"] == "004711"


@pytest.mark.parametrize(
    "names",
    [
        ("LOS", "los"),
        ("MS-AIS", "ms_ais"),
        ("link down", "linkDown"),
        ("link GigabitEthernet0/1", "link Gi0/1"),
        ("line protocol Port-channel1", "line protocol Po1"),
        ("link TenGigE0/0/0/1", "link Te0/0/0/1"),
    ],
)
def test_either_spelling_clears_an_alarm_and_one_of_them_names_it(names):
    for raised, cleared in permutations(names):
        row = row_of([alarm(raised, CUT, "raised"), alarm(cleared, CUT + 60, "cleared")])
        assert (row["unavailable_seconds"], row["outage_log"][0]["causes"]) == (60, [f"alarm:{names[0]}"])


@pytest.mark.parametrize(
    "names",
    [
        ("LOS", "LOF"),
        ("link Gi0/1", "link Gi0/10"),
        ("link Gi0/1", "link Fa0/1"),
        ("link ge-0/0/1", "link ge-0/0/1.0"),
        ("slot 1-11", "slot 11-1"),
        ("slot 1 - 11", "slot 111"),
        ("controller E1 0/1", "controller Ethernet10/1"),
        ("LOS port 1", "LOS Po1"),
    ],
)
def test_another_alarm_clears_nothing(names):
    row = row_of([alarm(names[0], CUT, "raised"), alarm(names[1], CUT + 60, "cleared")])
    assert row["unavailable_seconds"] == HOUR


@pytest.mark.parametrize("pattern", ["link Gi0/1", "link Gi0/*", "* Gi?/1", "*gigabit*", "LINK_gi0/1"])
@pytest.mark.parametrize("name", ["link Gi0/1", "link GigabitEthernet0/1"])
def test_ignoring_follows_the_name(pattern, name):
    records = [
        alarm(name, CUT, "raised"),
        *(alarm("link Fa1", CUT + n, s) for n, s in enumerate(["raised", "cleared"])),
    ]
    assert row_of(records, alarm={"ignore": [pattern]})["unavailable_seconds"] == 1


def test_requiring_and_withdrawing_follow_the_name(office, caplog):
    office["c"]["requires"] = ["alarm:los", "alarm:LOS"]
    office.write()
    office.record([alarm("Los", BEGAN, "cleared"), alarm("Los", CUT, "raised"), alarm("LOS", CUT + 60, "cleared")])
    assert (office.report()["c"]["unavailable_seconds"], office.report()["c"]["unknown_seconds"]) == (60, 0)
    flags = ("--stream", "alarm:los", "--start", CUT, "--end", CUT + 90, "--reason", "Test set")
    office.run("withdraw", "add", "--connection", "c", *flags)
    assert (office.report()["c"]["unavailable_seconds"], caplog.text) == (0, "")


def test_live_figures_join_spellings_that_come_later(office):
    office["c"]["alarm"] = {"ignore": ["FAN-[12]"]}
    office.write()
    first = at("2025-12-02")
    office.record([alarm("los", first, "raised", "b"), alarm("fan1", first, "raised")])
    with office.ledger() as ledger:
        live = LiveFigures(ledger, office.config, office.clock)
        office.record([alarm("LOS", first + 60, "cleared", "B"), alarm("FAN-1", NOW, "raised")])
        samples = metrics_of(live)
        assert disagreements(samples, ledger, office.config, NOW) == []
    assert [samples.value("availmon_unavailable_seconds", connection=name, window="month") for name in "bc"] == [60, 0]
