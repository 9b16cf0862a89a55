import pytest

from monitor.decisions.notes import NOTES
from monitor.errors import AvailmonError, UsageError
from tests.decisions.desk import DAY, HOUR, Desk, outage
from tests.support.figures import status

NOTE = ("note", "add", "--connection", "a", "--at", "2025-11-10 10:30")


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, {"connections": [{"id": "a"}]}, outage("a") + outage("gone", 20))


def tickets(desk, name="a"):
    return [[note["ticket"] for note in each.get("notes", ())] for each in desk.row(name)["outage_log"]]


def test_a_note_stays_on_an_outage_that_late_records_move(desk, caplog):
    desk.run(*NOTE, "--ticket", "INC-1", "--cause", "Digger")
    desk.run(*NOTE, "--ticket", "INC-2", "--text", "Our own fault", "--internal")
    desk.record([status("a", DAY + 9 * HOUR, "inactive")])
    assert (tickets(desk), caplog.text) == ([["INC-1"]], "")
    desk.run("note", "cancel", 1)
    assert tickets(desk) == [[]]
    assert [each["internal"] for each in desk.json("note", "list")] == [False, True]


def test_one_note_serves_outages_that_began_apart(desk):
    fields = {"outages": {"a": DAY + 10 * HOUR, "gone": "2025-11-10T20:00Z"}, "ticket": "INC-3"}
    with desk.ledger() as ledger:
        assert NOTES.add(ledger, desk.config, fields, "ana")[1] == []
    assert tickets(desk) == tickets(desk, "gone") == [["INC-3"]]


def test_a_note_beside_the_outage_says_so(desk, caplog):
    desk.run(*NOTE, "--at", "2025-11-10 09:59", "--text", "Too early")
    assert "a has no outage at 2025-11-10T09:59:00Z" in caplog.text
    assert "The nearest began at 2025-11-10T10:00:00Z" in caplog.text


def test_a_note_says_something_and_is_shown_as_text(desk):
    with pytest.raises(UsageError, match="needs a ticket, a cause or a text"):
        desk.run(*NOTE)
    assert "  text       one  [2Jtwo" in desk.run(*NOTE, "--text", "one\n\x1b[2Jtwo")


def test_a_retirement_ends_a_connection_and_can_be_moved_or_undone(desk):
    desk.run("retire", "gone", "--at", "2025-11-10T12:00", "--reason", "Ceased")
    assert (desk.down("gone"), desk.row("gone")["excluded_seconds"]) == (0, 12 * HOUR)
    desk.run("retire", "gone", "--at", "2025-11-10T20:30")
    assert desk.down("gone") == 1_800
    desk.run("retire", "gone", "--cancel", "--reason", "Still in use")
    assert desk.down("gone") == HOUR
    reasons = [each["cancel_reason"] for each in desk.json("retire", "--list")]
    assert reasons == ["replaced by retirement 2", "Still in use"]


def test_a_connection_that_is_listed_again_counts_again(desk):
    desk.run("retire", "gone", "--at", "2025-11-10T12:00")
    desk.configure({"connections": [{"id": "gone"}]})
    assert desk.down("gone") == HOUR


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("a", "--at", "now"), "'a' is listed; to end it, give it an `until`"),
        (("GONE", "--at", "now"), r"no records of 'GONE' \(but there is 'gone'\)"),
        (("gone", "--cancel"), "'gone' is not retired"),
        (("gone",), "write `retire ID --at TIME`"),
    ],
)
def test_what_cannot_be_retired(desk, words, cause):
    with pytest.raises(AvailmonError, match=cause):
        desk.run("retire", *words)
