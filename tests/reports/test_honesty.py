"""What a report says about where its figures came from, and what was done to them."""

import pytest

from monitor.ledger import losses
from monitor.reports.build import build_report
from monitor.reports.causes import cause_words
from monitor.reports.period import period_of
from monitor.reports.selection import Selection
from monitor.reports.writers import Format, Options, TableName, render
from tests.reports import world
from tests.support.figures import at, errors, status

for_people = pytest.mark.parametrize("form", [Format.PDF, Format.HTML, Format.TABLE, Format.XLSX])
MONTH = world.clean("line", "2026-10-01", "2026-12-02")
TIERS = [{"below": "99.9%", "percent": 5}]


def settings(sla=None, *, line=None, **more):
    connection = {"id": "line", "path": "VC-4", "sla": "s", "labels": {"customer": "Acme"}} | (line or {})
    return {"slas": {"s": sla or {"availability": "99.9%"}}, "connections": [connection]} | more


def everywhere(report, table):
    """The text of each format. CSV and the terminal give that table."""
    return [world.shown(report, form, table=table) for form in Format]


@pytest.mark.parametrize(("reported", "said"), [("2026-11-14", True), ("2026-11-15", False)])
def test_the_first_page_says_when_over_half_of_the_uptime_is_assumed(reported, said):
    daily = [status("line", second, "active") for second in range(at("2026-11-01"), at(reported) + 1, world.DAY)]
    report = world.report(settings(), daily)
    assert report["connections"][0]["assumed_seconds"] == (16 if said else 15) * world.DAY
    texts = [world.pdf_pages(render(report, Format.PDF))[0]]
    texts += [world.shown(report, form) for form in (Format.HTML, Format.TABLE, Format.XLSX)]
    assert {"For line, over half of the available time is assumed" in text for text in texts} == {said}


@for_people
def test_a_wholly_excluded_period_says_so_and_not_no_data(form):
    window = {"start": "2026-10-31", "end": "2026-12-02", "reason": "Rebuild"}
    report = world.report(settings(line={"since": "2026-10-01"}, maintenance=[window]), MONTH)
    first = world.pdf_pages(render(report, form))[0] if form == Format.PDF else world.shown(report, form, summary=True)
    assert "The whole period is excluded" in first
    assert "1 SLA: 1 wholly excluded." in first
    if form in (Format.PDF, Format.TABLE):
        assert "no data" not in first.lower()
    assert "There is no data" not in world.shown(report, form)
    assert world.csv_rows(render(report, Format.CSV))[0]["wholly_excluded"] == "True"


@for_people
def test_an_objective_with_too_little_data_says_how_much_is_spent(form):
    service = {"id": "svc", "all_of": ["line"], "objective": {"g827": {"priority": "high"}}}
    given = settings(line={"path": "VC-4-4c", "objective": {"g826": {}}}, services=[service])
    report = world.report(given, [*MONTH, world.down("line", "2026-11-03", 63_072)])
    objective = report["services"][0]["objectives"]["g827"]
    assert objective["met"] is None
    assert objective["spent"] == {"unavailable_seconds": 63_072, "allowed_seconds": 630_720, "share": 0.1}
    text = world.shown(report, form)
    assert "10.0% of the year's allowance is spent (17h 31m 12s of 7d 7h 12m)" in text
    assert "G.826: ESR not judged" in text


def test_a_quarter_is_named_and_its_credit_waits_for_its_end():
    given = settings({"availability": "99.9%", "period": "quarter", "credits": TIERS}, line={"charge": 100})
    records = [*world.clean("line", "2026-07-01", "2026-10-02"), world.down("line", "2026-07-03", 10_000)]
    august, september = (
        world.report(given, records, period_of(m, None, None, "UTC", 0)) for m in ("2026-08", "2026-09")
    )
    assert august["connections"][0]["judged"]["unavailable_seconds"] == 10_000
    assert not august["provisional"]
    assert "line connection s (quarter) 99.9% 99.8133%" in world.shown(august, Format.HTML)
    assert "at the quarter's end" in world.shown(august, Format.TABLE)
    assert "Credit due: 5% (15.00) on line." in world.shown(september, Format.HTML)
    assert "Breached over the quarter: line" in world.shown(september, Format.TABLE)


@pytest.mark.parametrize("form", [Format.PDF, Format.HTML, Format.TABLE])
def test_one_long_outage_is_named_as_the_breach(form):
    report = world.report(settings({"max_outage": "4h"}), [*MONTH, world.down("line", "2026-11-03", 14_401)])
    assert "an outage of 4h 1s, 4h allowed" in world.shown(report, form)


def test_a_short_outage_is_logged_and_marked():
    records = [*MONTH, world.down("line", "2026-11-03", 59), world.down("line", "2026-11-04", 60)]
    report = world.report(settings({"min_outage": "60s"}), records)
    (row,) = report["connections"]
    assert [(each["unavailable_seconds"], "short" in each) for each in row["outage_log"]] == [(60, False)]
    assert [(each["excused_seconds"], each["short"]) for each in row["excused_log"]] == [(59, True)]
    assert all("short" in text for text in everywhere(report, TableName.EXCUSED))
    assert "an outage of less than 1m counts as available time" in world.shown(report, Format.PDF)


@for_people
def test_windows_are_totalled_by_category_beside_the_gross_figure(form):
    windows = [
        {"start": "2026-11-03T00:00", "duration": "2h", "reason": "Splice"},
        {"start": "2026-11-03T01:00", "duration": "4h", "category": "force-majeure", "reason": "Flood"},
        {"start": "2026-11-09T01:00", "duration": "9h", "category": "mute", "reason": "Quiet"},
    ]
    report = world.report(settings(maintenance=windows), [*MONTH, world.down("line", "2026-11-03T02:00", 2_592)])
    (row,) = report["connections"]
    assert row["maintenance_seconds"] == {"planned": 7_200, "force-majeure": 10_800}
    assert (row["ar"], row["ar_gross"]) == (1, 0.999)
    text = world.shown(report, form, table=TableName.FIGURES)
    assert "Excluded by windows: planned maintenance 2h, force majeure 3h." in text
    if form in (Format.PDF, Format.HTML):
        assert "Without those windows, AR would be 99.9000%." in text
        assert "force majeure: Flood" in text


def test_withdrawals_are_listed_with_who_when_and_why():
    configured = {"connections": ["line"], "streams": ["far"], "start": "2026-11-20", "reason": "No far end"}
    earlier = {"connections": ["line"], "start": "2026-10-02", "end": "2026-10-03", "reason": "October's"}
    given = settings(withdrawn=[configured, earlier], services=[{"id": "svc", "all_of": ["line"]}])
    with world.ledger_with(given, [*MONTH, world.down("line", "2026-11-03T01:00", 600)]) as (ledger, config):
        world.add_withdrawal(ledger, "line", "2026-11-03T01:00", "2026-11-03T02:00", "Test set left on")
        report = build_report(ledger, config, world.NOVEMBER, None, world.PRESENT)
    (row,), (service,) = report["connections"], report["services"]
    assert (row["unavailable_seconds"], row["unknown_seconds"]) == (0, 3_600)
    assert [(each["reason"], each.get("added_by"), each["end"]) for each in row["withdrawals"]] == [
        ("Test set left on", "ann", "2026-11-03T02:00:00Z"),
        ("No far end", None, None),
    ]
    assert service["withdrawals"] == row["withdrawals"]
    day = row["withdrawals"][0]["added_at"][:10]
    for text in everywhere(report, TableName.WITHDRAWALS):
        assert "Test set left on" in text and "ann" in text and day in text
    assert "Some records were withdrawn" in world.shown(report, Format.TABLE)


def test_an_outage_has_its_defect_cause_and_notes_but_no_internal_one():
    records = [*MONTH, errors("line", at("2026-11-03"), 600, defect="LOS", cause="digger")]
    given = settings(line={"formerly": ["was"]})
    with world.ledger_with(given, records) as (ledger, config):
        world.add_note(ledger, "was", "2026-11-03T00:05", ticket="T-77", cause="Fibre cut", text="The crew is out")
        world.add_note(ledger, "line", "2026-11-03T00:05", text="Our own fault", internal=True)
        world.add_note(ledger, "line", "2026-11-09", text="On no outage")
        whole, own = (
            build_report(ledger, config, world.NOVEMBER, each, world.PRESENT) for each in (None, Selection(("line",)))
        )
    (outage,) = own["connections"][0]["outage_log"]
    assert (outage["causes"], cause_words(outage)) == (["near"], "errors (near end): LOS, digger")
    assert [(note["ticket"], note["cause"], note["text"]) for note in outage["notes"]] == [
        ("T-77", "Fibre cut", "The crew is out")
    ]
    for text in everywhere(whole, TableName.OUTAGES):
        assert all(word in text for word in ("LOS", "digger", "T-77", "Fibre cut", "The crew is out"))
        assert "own fault" not in text and "On no outage" not in text


def test_an_alarms_name_is_not_said_twice():
    assert cause_words({"causes": ["alarm:LOS", "far"], "details": ["LOS"]}) == "LOS alarm, errors (far end)"
    assert cause_words({"causes": ["near", "x"]}, service=True) == "near, x"


@for_people
def test_lost_kafka_records_are_mentioned_in_their_period_only(form):
    october = period_of("2026-10", None, None, "UTC", 0)
    with world.ledger_with(settings(), MONTH) as (ledger, config):
        loss = losses.Loss("pm-feed", 2, "deleted", 10, 1_800, at("2026-11-03"), at("2026-11-04"))
        losses.keep(ledger.entries, loss, None)
        whole, own, before = (
            world.shown(build_report(ledger, config, period, selection, world.PRESENT), form)
            for period, selection in ((world.NOVEMBER, None), (world.NOVEMBER, Selection(("line",))), (october, None))
        )
    assert "1,800 messages of the Kafka topic pm-feed, sent between 2026-11-03 00:00 and 2026-11-04 00:00" in whole
    assert "Records were lost" in own and "pm-feed" not in own
    assert "Records were lost" not in before


def test_outages_from_registers_are_marked_approximate():
    records = [
        {"type": "register", "connection": "line", "time": at("2026-11-03") + 900 * n, "uas": 40 * n} for n in (0, 1)
    ]
    report = world.report(settings(), records)
    (row,) = report["connections"]
    assert (row["approximate_seconds"], row["outage_log"][0]["approximate"]) == (40, True)
    assert all("approximate" in text for text in everywhere(report, TableName.OUTAGES))
    text = world.shown(report, Format.PDF)
    assert "40s of the unavailable time comes from registers" in text
    assert "Registers of the near end" in text


def test_the_method_names_outage_lists_y1563_and_ignored_alarms():
    line = {"since": "2026-01-01", "frames": {"method": "y1563"}, "alarm": {"ignore": ["FAN*"]}}
    base = {"connection": "line", "time": at("2026-11-03")}
    records = [base | {"type": "frames", "seconds": 1, "sent": 9, "direction": side} for side in ("near", "far")]
    records += [base | {"type": "alarm", "name": name, "state": "cleared"} for name in ("LOS", "FAN-2")]
    records.append(base | {"type": "outage", "end": at("2026-11-03T01:00")})
    text = world.shown(world.report(settings({"holidays": ["05-01"]}, line=line), records), Format.HTML)
    for wanted in (
        "Frame counts in each direction (ITU-T Y.1563): frame loss above 50%",
        "A list of outages",
        "LOS raised, for 10 seconds in a row",
        "Alarms named FAN* are ignored.",
        "all, except 05-01",
    ):
        assert wanted in text
    assert "FAN-2" not in text


def test_the_columns_of_the_last_release_keep_their_places():
    report = world.report()
    figures, outages = (list(world.csv_rows(render(report, Format.CSV, Options(t)))[0]) for t in ("figures", "outages"))
    assert figures[figures.index("g826_met") :][:4] == ["g826_met", "provisional", "from", "to"]
    assert outages[7:11] == ["unavailable_seconds", "causes", "excused_seconds", "reasons"]
