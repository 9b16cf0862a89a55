import pytest

from tests.decisions.desk import DAY, HOUR, Desk, outage

RANGE = {"start": "2025-11-10T09:00", "end": "2025-11-10T12:00", "reason": "Test set"}
SETTINGS = {
    "connections": [{"id": "a", "formerly": "old"}, {"id": "b", "since": DAY, "errors": {"silence": "clean"}}],
    "services": [{"id": "ab", "all_of": ["a", "b"]}],
}


def alarms(connection, name):
    states = {DAY: "cleared", DAY + 10 * HOUR: "raised", DAY + 11 * HOUR: "cleared"}
    return [{"type": "alarm", "connection": connection, "name": name, "time": t, "state": s} for t, s in states.items()]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, SETTINGS, alarms("old", "LOS") + alarms("b", "los") + outage("gone", 20))


@pytest.mark.parametrize(
    ("connections", "streams", "warning"),
    [
        (["a"], ["alarm:L0S"], "a has no records on the stream 'alarm:L0S' (but there is 'alarm:LOS')"),
        (["A", "b"], ["alarm:Los"], None),
        (["a"], ["alarm:AIS"], "no records on the stream 'alarm:AIS' yet (there are: alarm:LOS)"),
        (["a"], ["loopback"], "no records on the stream 'loopback' yet"),
        (["GONE"], [], "there is no connection 'GONE' (but there is 'gone')"),
        (["a"], ["ALARM:LOS"], None),
        (["old", "gone"], ["alarm:LOS", "status"], None),
        (["b"], ["near"], None),
    ],
)
@pytest.mark.parametrize("stored", [False, True])
def test_check_names_what_a_withdrawal_names_in_vain(desk, connections, streams, warning, stored):
    if stored:
        flags = [*(("connection", name) for name in connections), *(("stream", name) for name in streams)]
        desk.run("withdraw", "add", *(f"--{flag}={value}" for flag, value in (*flags, *RANGE.items())))
    else:
        desk.configure(SETTINGS | {"withdrawn": [{"connections": connections, "streams": streams, **RANGE}]})
    said = desk.run("check")
    assert ("withdrawal_covers_nothing" in said) == bool(warning)
    if warning:
        assert warning in said
        assert ("withdrawal 1: " if stored else "the withdrawal from 2025-11-10 09:00: ") in said
    if stored:
        desk.run("withdraw", "cancel", 1, "--reason", "Misspelt")
        assert "withdrawal_covers_nothing" not in desk.run("check")


def test_a_configured_withdrawal_of_a_service_is_named_even_with_no_ledger(desk):
    desk.configure(SETTINGS | {"store": "none.db", "withdrawn": [{"connections": "ab", "streams": "far", **RANGE}]})
    assert "withdrawal_covers_nothing (1)" in (said := desk.run("check"))
    assert "'ab' is a service" in said


def test_a_required_alarm_that_the_records_spell_otherwise_is_named(desk):
    desk.configure({"connections": [{"id": "old", "requires": "alarm:los"}, {"id": "b", "requires": "alarm:L0S"}]})
    assert "required_stream_misspelt (1)" in (said := desk.run("check"))
    assert "b has no records on the stream 'alarm:L0S' (but there is 'alarm:los')" in said


@pytest.mark.parametrize(
    ("listed", "cause"),
    [
        ({"id": "gone"}, "the inventory lists it"),
        ({"id": "new", "formerly": "gone"}, "the inventory lists it as a former id of 'new'"),
    ],
)
def test_the_inventory_overrules_a_retirement_and_that_is_said(desk, listed, cause):
    desk.run("retire", "gone", "--at", "2025-11-10T12:00")
    assert "retirement_not_applied" not in desk.run("check")

    desk.configure({"connections": [listed]})
    assert desk.down(listed["id"]) == HOUR
    assert f"the retirement of 'gone' at 2025-11-10T12:00:00Z does not apply, since {cause}\n" in desk.run("check")
    assert cause in desk.run("retire", "--list")

    desk.configure({"connections": [listed | {"until": "2025-11-10T12:00"}]})
    assert desk.down(listed["id"]) == 0
    assert "retirement_not_applied" not in desk.run("check")

    desk.configure({"connections": [listed]})
    desk.run("retire", "gone", "--cancel")
    assert "retirement_not_applied" not in desk.run("check")
