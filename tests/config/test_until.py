from datetime import datetime

import pytest

from monitor.config.load import load_config
from tests.decisions.desk import Desk, outage
from tests.support.monitor import write_config

ENDS = [
    ("2026-11-30", "2026-12-01"),
    ("30.11.2026", "2026-12-01"),
    ("30 Nov 2026", "2026-12-01"),
    ("20261130", "2026-12-01"),
    ("2026-12-31", "2027-01-01"),
    ("2028-02-29", "2028-03-01"),
    ("2028-02-28", "2028-02-28"),
    ("2026-11-29", "2026-11-29"),
    ("2026-11-30T00:00", "2026-11-30"),
    ("2026-11-30 12:00", "2026-11-30T12:00"),
]


@pytest.mark.parametrize(("written", "end"), ENDS)
def test_a_months_last_day_is_included(tmp_path, written, end):
    (tmp_path / "circuits.csv").write_text(f"Circuit,Until\nrow,{written}\n")
    (tmp_path / "zoned.csv").write_text(f"Circuit,Until (UTC)\nzoned,{written}\n")
    settings = {
        "inventory": ["circuits.csv", "zoned.csv"],
        "connections": [{"id": "c", "until": written}],
        "services": [{"id": "s", "all_of": ["c"], "until": written}],
    }
    config = load_config(write_config(tmp_path, settings))
    ends = [each.until.replace(tzinfo=None) for each in (*config.connections, *config.services)]
    assert ends == [datetime.fromisoformat(end)] * 4


def test_so_it_is_in_a_retirement(tmp_path):
    desk = Desk(tmp_path, {}, outage("c"))
    assert desk.json("retire", "c", "--at", "2025-11-30")["at"] == "2025-12-01T00:00:00Z"
