import pytest

from monitor.reports.build import Measurement, build_report
from monitor.reports.selection import Selection, UnknownNameError
from monitor.reports.writers import Format, TableName
from tests.reports import world
from tests.support.figures import by_name

ACME = Selection(labels=(("customer", "Acme"),))
SETTINGS = {
    "connections": [
        {"id": "acme-1", "labels": {"customer": "Acme"}},
        {"id": "acme-1-spare", "labels": {"customer": "Globex"}},
        {"id": "secret-7", "labels": {"customer": "Globex"}},
        {"id": "trunk-9"},
    ],
    "services": [{"id": "ring", "any_of": ["acme-1", "secret-7", "trunk-9"], "labels": {"customer": "Acme"}}],
    "maintenance": [
        {"start": "2026-11-08", "duration": "2h", "reason": "Move acme-1, acme-1-spare and SECRET-7 (for Globex)"}
    ],
}
NAMES = ("acme-1", "secret-7", "trunk-9")
RECORDS = [
    *(record for name in NAMES for record in world.clean(name, "2026-11-01", "2026-12-01")),
    *(world.down(name, f"2026-11-{day:02}T01:00", 90) for name in NAMES for day in (3, 8, 12, 17, 21, 26)),
    {"type": "errors", "connection": "secret-7"},
]
FOREIGN = ("secret", "globex", "trunk", "spare")


@pytest.mark.parametrize("selection", [ACME, Selection(services=("ring",)), Selection(connections=("acme-1",))])
def test_a_filtered_report_names_nothing_of_the_others(selection):
    report = world.report(SETTINGS, RECORDS, selection=selection)
    texts = [world.shown(report, form) for form in Format]
    texts += [world.shown(report, Format.CSV, table=table) for table in TableName]
    assert [name for name in FOREIGN for text in texts if name in text.lower()] == []
    assert report["rejected"] is None


def test_what_is_withheld_and_what_is_kept():
    whole, own = (by_name(world.report(SETTINGS, RECORDS, selection=each)) for each in (None, ACME))
    assert whole["rejected"] == 1
    assert whole["services"]["ring"]["members"] == list(NAMES)
    assert whole["services"]["ring"]["shared_risk"]
    ring = own["services"]["ring"]
    assert ring["members"] == ring["outage_log"][0]["causes"] == ["acme-1", "member 2", "member 3"]
    assert ring["maintenance_log"][0]["reason"] == "Move acme-1, [withheld] and [withheld] (for [withheld])"
    assert ring["ar"] == whole["services"]["ring"]["ar"] < 1


def test_a_split_gives_each_customer_the_report_that_a_filter_would():
    with world.ledger_with(SETTINGS, RECORDS) as (ledger, config):
        parts = dict(Measurement(ledger, config, world.NOVEMBER, Selection(), world.PRESENT).split("customer"))
        assert list(parts) == ["Acme", "Globex"]
        for name, part in parts.items():
            only = Selection(labels=(("customer", name),))
            assert part == build_report(ledger, config, world.NOVEMBER, only, world.PRESENT)


def test_a_mistyped_label_is_refused():
    with pytest.raises(UnknownNameError, match="the nearest is 'customer=Acme'"):
        world.report(selection=Selection(labels=(("customer", "Acne"),)))


def test_a_name_is_withheld_where_underscores_join_it_to_other_words():
    window = {"start": "2026-11-08", "duration": "2h", "reason": "CHG_Globex_Corp"}
    row = by_name(world.report(SETTINGS | {"maintenance": [window]}, RECORDS, selection=ACME))["connections"]["acme-1"]
    assert row["maintenance_log"][0]["reason"] == "CHG_[withheld]_Corp"
