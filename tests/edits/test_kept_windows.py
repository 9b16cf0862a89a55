"""Windows that leave the configuration, its lists and its notices."""

import pytest

from tests.edits.office import CUT, DAY, HOUR, NOW, down

SPLICE = {"connections": ["a"], "start": "2025-11-10T10:00", "duration": "2h", "reason": "Splice"}
WEEKLY = SPLICE | {"start": "2025-11-03T10:00", "repeat": "FREQ=WEEKLY"}
ROW = '"a, b",2025-11-10 10:00,2025-11-10 12:00,Splice,'
NEXT_MONTH = "a,2026-01-10 10:00,2026-01-10 12:00,Other,Confirmed"


def excused(office, name="a", month="2025-11"):
    return office.report(month)[name]["excluded_seconds"] // HOUR


def replace_list(office, *rows, when=None):
    (office.folder / "works.csv").write_text("\n".join(["Circuits,Start,End,Reason,Status", *rows]))
    if when:
        office.save(when)


@pytest.fixture
def listed(office):
    replace_list(office, ROW + "Confirmed")
    return office.begin(maintenance=["works.csv"])


def test_next_months_list_leaves_this_month_met(listed, caplog):
    before = listed.report()
    replace_list(listed, NEXT_MONTH, when=NOW)
    assert (listed.report(), before["a"]["verdict"]) == (before, "met")
    assert "still excuse their past: those of 2025-11-10 10:00" in caplog.text


@pytest.mark.parametrize("status", ["Cancelled", "Draft"])
@pytest.mark.parametrize("was_away", [False, True])
def test_a_row_that_is_called_off_stays_so_when_the_list_is_replaced(listed, status, was_away):
    replace_list(listed, *[ROW + "Confirmed"] * (not was_away), NEXT_MONTH, when=NOW)
    replace_list(listed, ROW + status, when=NOW + 2 * DAY)
    assert excused(listed) == 0
    replace_list(listed, NEXT_MONTH, when=NOW + 4 * DAY)
    assert excused(listed) == 0


def test_a_row_that_is_called_off_for_one_circuit(listed):
    replace_list(listed, "a,2025-11-10 10:00,2025-11-10 12:00,Splice,Cancelled", when=NOW)
    assert (excused(listed), excused(listed, "b")) == (0, 2)


def test_a_repeating_window_keeps_what_is_over_and_loses_the_rest(office):
    office.begin(maintenance=[WEEKLY]).settings["maintenance"] = []
    office.save(CUT + 35 * DAY + HOUR)
    office.clock.now += 30 * DAY
    assert [excused(office, month=month) for month in ("2025-11", "2025-12", "2026-01")] == [8, 5, 0]


@pytest.mark.parametrize(
    "keys", [{"repeat": "FREQ=WEEKLY;UNTIL=20260301"}, {"connections": ["a", "b"]}, {"reason": "x"}]
)
def test_a_window_that_is_rewritten_is_logged_once(office, caplog, keys):
    office.begin(maintenance=[WEEKLY]).settings["maintenance"] = [WEEKLY | keys]
    office.save()
    assert (len(office.report()["a"]["maintenance_log"]), caplog.text) == (4, "")
    office.settings["maintenance"] = []
    office.save(NOW + HOUR)
    assert len(office.report()["a"]["maintenance_log"]) == 4


def test_a_window_that_stays_takes_its_new_category(office):
    office.begin(maintenance=[SPLICE]).settings["maintenance"] = [SPLICE | {"category": "mute"}]
    office.save()
    assert excused(office) == 0


def test_a_window_that_leaves_within_a_day_leaves_nothing(office):
    office.begin().settings["maintenance"] = [SPLICE]
    office.save()
    office.settings["maintenance"] = []
    office.save(NOW + DAY - 1)
    assert excused(office) == 0


def test_a_kept_window_stays_in_its_zone_and_on_its_labels(office):
    window = {"labels": {"site": "Bonn"}, "start": "2025-11-10T19:00", "duration": "2h"}
    office.begin(timezone="Asia/Tokyo", maintenance=[window]).record(down("b", CUT))
    office.settings |= {"timezone": "UTC", "maintenance": []}
    office.remove("a", "ring")
    office.save()
    assert [office.report()[name]["unavailable_seconds"] for name in "ab"] == [0, 2 * HOUR]


def notice(sequence, status, hour=10):
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "BEGIN:VEVENT", "UID:42", f"SEQUENCE:{sequence}"]
    lines += [f"DTSTART:20251110T{hour}0000Z", f"DTEND:20251110T{hour + 2}0000Z", "X-MAINTNOTE-PROVIDER:northlink"]
    lines += ["X-MAINTNOTE-OBJECT-ID:a", "X-MAINTNOTE-IMPACT:OUTAGE", f"X-MAINTNOTE-STATUS:{status}"]
    return "\r\n".join([*lines, "END:VEVENT", "END:VCALENDAR", ""])


@pytest.mark.parametrize(
    ("later", "hours", "unavailable"),
    [(None, 2, 0), (notice(1, "CANCELLED", 20), 0, 2 * HOUR), (notice(1, "CONFIRMED", 14), 2, 2 * HOUR)],
)
def test_a_notice_that_is_deleted_keeps_its_past_and_one_that_is_replaced_does_not(office, later, hours, unavailable):
    (office.folder / "notices").mkdir()
    (file := office.folder / "notices" / "42.ics").write_text(notice(0, "CONFIRMED"))
    office.begin(maintenance=["notices"])
    if later:
        file.write_text(later)
        office.save()
    file.unlink()
    office.save(NOW + 2 * DAY)
    assert (excused(office), office.report()["a"]["unavailable_seconds"]) == (hours, unavailable)
