import json

import pytest

from tests.support.figures import at, errors, lines, status
from tests.support.monitor import availmon, write_config

T = at("2026-11-02T10:00")
SETTINGS = {
    "connections": [{"id": "c", "path": "E1"}, {"id": "pvc"}],
    "services": [{"id": "both", "all_of": ["c", "pvc"]}],
    "maintenance": [{"connections": ["c"], "start": T + 8, "duration": 4, "reason": "Fibre splice"}],
}
RECORDS = [
    errors("c", T - 100, 1_000),
    errors("c", T - 3, errored_blocks=5),
    errors("c", T, 10, defect="LOS"),
    errors("c", T + 12, defect=True),
    errors("c", T + 500, 9, defect=True),
    status("pvc", T - 100, "active"),
    status("pvc", T + 200, "inactive"),
    status("pvc", T + 400, "active"),
]


@pytest.fixture
def explain(tmp_path):
    (tmp_path / "records.jsonl").write_bytes(lines(RECORDS))
    common = ("-c", write_config(tmp_path, SETTINGS), "--input", tmp_path / "records.jsonl")
    return lambda name, moment, *more, **options: availmon("explain", name, "--at", moment, *common, *more, **options)


def test_the_strip_the_rules_and_the_exclusion(explain):
    text = explain("c", "2026-11-02T11:00:10+01:00", "--around", 14).stdout
    for line in (
        "c at 2026-11-02T10:00:10Z was unavailable, and the second is excluded.",
        "not one of 10 in a row, so it stayed unavailable",
        "  near      .e..##########..#............\n",
        "  state     AAAAUUUUUUUUUUUUUAAAAAAAAAAAA\n",
        "  excluded              xxxx\n",
        "from 2026-11-02T10:00:00Z to 2026-11-02T10:00:13Z: 13 s unavailable, 9 s counted",
        "Began: near: a severely errored second (SES), the first of 10 such seconds in a row",
        "Ended: near: a second that was not an SES, the first of 10",
        "(maintenance): Fibre splice",
    ):
        assert line in text


def test_nine_ses_are_explained_as_no_outage(explain):
    found = json.loads(explain("c", T + 504, "--format", "json").stdout)
    assert (found["state"], found["outages"]) == ("available", [])
    assert "so it stayed available" in found["why"][0]


def test_the_middle_of_a_long_outage_of_a_service_shows_both_its_ends(explain):
    found = json.loads(explain("both", T + 300, "--format", "json").stdout)
    assert [strip["from"][11:19] for strip in found["strips"]] == ["10:02:50", "10:04:30", "10:06:10"]
    assert found["outages"][0]["began"] == ["It needs 2 of its 2 members: c was available, pvc was unavailable."]


def test_a_mistyped_name_is_told_the_nearest(explain):
    assert "the nearest is 'pvc'" in explain("pcv", T, status=2).stderr
