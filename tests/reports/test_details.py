from monitor.reports import details
from monitor.reports.period import Period, period_of
from tests.reports import world
from tests.support.figures import at, by_name, errors


def test_days_and_months_add_up_to_the_period():
    report = world.report()
    for row in [*report["connections"], *report["services"]]:
        assert (row["daily"]["first"], row["monthly"]["first"]) == ("2026-11-01", "2025-12")
        for figure in ("available_seconds", "unavailable_seconds", "unknown_seconds"):
            assert sum(row["daily"][figure]) == row["monthly"][figure][-1] == row[figure]
    row = by_name(report)["connections"]["acme-1"]
    assert row["daily"]["unavailable_seconds"] == [0, 3_000] + [0] * 28
    assert row["monthly"]["ar"][:-1] == [None] * 10 + [(31 * world.DAY - 100) / (31 * world.DAY)]


def test_days_are_those_of_the_slas_zone_across_a_clock_change():
    settings = {"slas": {"s": {"timezone": "Europe/Sofia"}}, "connections": [{"id": "c", "sla": "s"}]}
    october = period_of("2026-10", None, None, "UTC", world.PRESENT)
    records = [*world.clean("c", "2026-09-29", "2026-11-02"), world.down("c", "2026-10-04T21:30", 60)]
    (row,) = world.report(settings, records, october)["connections"]
    assert row["timezone"] == "Europe/Sofia"
    assert row["daily"]["unavailable_seconds"].index(60) == 4
    assert row["daily"]["available_seconds"][24] == 25 * 3_600


def test_gaps_leave_out_what_is_excluded_and_what_is_yet_to_come():
    settings = {"maintenance": [{"start": "2026-11-10T01:00", "duration": "1h", "reason": "Work"}]}
    records = [*world.clean("c", "2026-11-01", "2026-11-10"), *world.clean("c", "2026-11-10T03:00", "2026-11-12")]
    (row,) = world.report(settings, records, present=at("2026-11-12T00:10"))["connections"]
    assert [(gap["start"][8:16], gap["end"][8:16]) for gap in row["gap_log"]] == [
        ("10T00:00", "10T01:00"),
        ("10T02:00", "10T03:00"),
        ("12T00:00", "12T00:10"),
    ]
    assert sum(gap["unknown_seconds"] for gap in row["gap_log"]) == row["unknown_seconds"]
    assert [window["reason"] for window in row["maintenance_log"]] == ["Work"]


def test_of_very_many_gaps_the_longest_are_kept():
    start, many = at("2026-11-01"), details.MAX_GAPS + 200
    found = world.report({}, [errors("c", start + 2 * step) for step in range(many)])
    (row,) = found["connections"]
    assert (row["gaps"], len(row["gap_log"])) == (many, details.MAX_GAPS)
    assert row["gap_log"][-1]["end"] == "2026-12-01T00:00:00Z"
    assert "1,150 more gaps, none longer than these, came to 19m 10s" in world.shown(found, "html")


def test_a_long_range_has_a_trend_but_no_days():
    found = world.report(period=Period(at("2020-01-01"), at("2026-11-03")))
    row = by_name(found)["connections"]["acme-1"]
    assert (row["daily"]["ar"], row["monthly"]["unavailable_seconds"][-2:]) == ([], [100, 3_000])
    assert "Daily availability" not in world.shown(found, "html")


def test_the_worst_connections_come_first():
    assert world.report()["worst_connections"] == ["acme-1", "zürich-Łódź"]
