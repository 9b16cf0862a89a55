import pytest

from monitor.errors import AvailmonError, UsageError
from tests.edits.office import CUT, DAY, HOUR, NOW


def test_a_correction_applies_the_present_terms_to_the_past_until_it_is_cancelled(office):
    office.begin()["a"]["charge"], office["ring"]["charge"] = 80, 8
    office.write()
    shown = office.json("correct", "--connection", "a", "--reason", "A zero too many", "--by", "Olga")
    assert shown["undone"] == ["`charge` was 800.00 until 2025-12-16 12:00, for a"]
    assert (office.credit("a"), office.credit("ring")) == (10, 10)
    office.run("correct", "--reason", "The service too")
    assert (office.credit("ring"), "dated" in office.run("check")) == (1, False)
    for number in (1, 2):
        office.run("correct", "--cancel", number, "--reason", "It was right", "--by", "Ben")
    assert (office.credit("a"), office.credit("ring")) == (100, 10)
    first, _ = office.json("correct", "--list")
    assert (first["added_by"], first["reason"], first["cancelled_by"]) == ("Olga", "A zero too many", "Ben")


def test_a_later_edit_is_dated_again(office):
    office.begin()["a"]["charge"] = 80
    office.write()
    office.run("correct", "--reason", "A zero too many")
    office["a"]["charge"] = 8
    office.save(NOW + 2 * DAY)
    assert office.credit("a") == 10


def test_a_correction_follows_a_rename(office):
    office.begin()["a"]["charge"] = 80
    office.write()
    office.run("correct", "--connection", "a", "--reason", "A zero too many")
    office["ring"]["all_of"] = ["z", "b"]
    office["a"].update(id="z", formerly=["a"])
    office.save(NOW + 2 * DAY)
    assert office.credit("z") == 10


def test_a_corrected_removal_is_unlisted_for_all_time_and_still_was_a_member(office):
    office.settings["services"].append({"id": "outer", "all_of": ["ring"]})
    office.begin().remove("a", "ring")
    office["outer"]["all_of"] = ["b"]
    office.write()
    office.run("correct", "--connection", "a", "--service", "ring", "--reason", "Never sold")
    rows = office.report()
    assert (rows["a"]["sla"], rows["ring"]["sla"], rows["outer"]["unavailable_seconds"]) == (None, None, 2 * HOUR)


@pytest.mark.parametrize("selector", [{}, {"connections": ["a", "b"]}, {"labels": {"customer": "Acme"}}])
def test_a_correction_of_one_circuit_leaves_a_kept_window_on_the_others(office, selector):
    office.begin(maintenance=[{"start": CUT, "duration": "2h", **selector}]).settings["maintenance"] = []
    office.write()
    assert "windows that left" in office.run("correct", "--connection", "a", "--reason", "Not agreed")
    excluded = {name for name, row in office.report().items() if row["excluded_seconds"]}
    assert excluded and "a" not in excluded


def test_what_cannot_be_corrected_is_said(office, caplog):
    office.begin()
    with pytest.raises(UsageError, match="reason: a correction needs one"):
        office.run("correct")
    with pytest.raises(UsageError, match="no connection or service 'nowhere'"):
        office.run("correct", "--connection", "nowhere", "--reason", "x")
    with pytest.raises(AvailmonError, match="there is no correction 1"):
        office.run("correct", "--cancel", 1)
    office.run("correct", "--reason", "x")
    assert "changes nothing" in caplog.text
