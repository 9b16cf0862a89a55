"""The engine against the rules applied one second at a time."""

import os
from random import Random

import pytest

from monitor.config.model import Config
from monitor.ledger import folding
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.spans.sets import FOREVER
from tests.accounting import naive, scenarios
from tests.accounting.scenarios import END, START
from tests.support.figures import by_name, differences, store


@pytest.mark.parametrize("seed", range(int(os.environ.get("AVAILMON_TEST_SEEDS", 120))))
def test_shuffled_doubled_late_and_restarted(seed, tmp_path, monkeypatch):
    random = Random(seed)
    monkeypatch.setattr(folding, "_SMALL_CHUNK", random.choice((1, 2_048)))
    settings, records = scenarios.configuration(random), scenarios.records(random)
    config = Config.model_validate(settings)
    present = random.choice((END + 100, random.randrange(START + 100, END)))
    caught_up = random.choice((FOREVER, present - random.randrange(200)))

    arriving = records + random.sample(records, len(records) // 2)
    random.shuffle(arriving)
    loads = random.randint(1, 4)
    for load in range(loads):
        with Ledger.open(str(tmp_path / "ledger.db")) as ledger:
            store(ledger, config, arriving[load::loads])
            if random.random() < 0.6:
                ledger.fold()

    with Ledger.open(str(tmp_path / "ledger.db")) as ledger:
        if caught_up != FOREVER:
            ledger.watermarks.expect(["source"], caught_up, lambda _: False)
        start = random.randrange(START - 20, START + 200)
        end = random.randrange(start + 1, END + 100)
        found = by_name(build_report(ledger, config, Period(start, end), present=present))
    horizon = min(caught_up - settings["stale_after"], present)
    assert differences(naive.report(settings, records, start, end, present, horizon), found) == []
