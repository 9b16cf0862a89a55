"""Ledgers that hold the simulator's history. They take a while to make, so they are kept for the day."""

import json
import shutil
import sys
import time
from datetime import date
from itertools import islice

import msgspec

from monitor.config.load import load_config
from monitor.intake.intake import Intake
from monitor.ledger.folding import drop_folded
from monitor.ledger.store import Ledger
from monitor.simulator.history import history
from monitor.simulator.network import build_network
from tests.support.tools import ROOT

CACHE = ROOT / ".benchmarks"
MONTH = 2_635_200


def stored_history(connections, months):
    """The path of a configuration whose ledger ends at the time of the day's first call. Do not write to it."""
    name = f"history-{connections}x{months}"
    folder = CACHE / f"{name}-{date.today()}"
    if not folder.exists():
        for old in CACHE.glob(f"{name}-*"):
            shutil.rmtree(old)
        draft = folder.with_suffix(".draft")
        draft.mkdir(parents=True)
        _fill(draft / "availmon.yaml", connections, months)
        draft.rename(folder)
    return folder / "availmon.yaml"


def _fill(path, connections, months):
    print(f"simulating {months} months of {connections:,} connections", file=sys.stderr)
    end = int(time.time())
    start = end - months * MONTH
    network = build_network(connections, seed=1)
    path.write_text(json.dumps(network.configuration(start), default=str, ensure_ascii=False))
    config = load_config(path)
    intake, records, encoder = Intake(config), history(network, start, end), msgspec.json.Encoder()
    with Ledger.open(config.store) as ledger:
        while batch := list(islice(records, 200_000)):
            intake.feed(encoder.encode_lines(batch), "history")
            assert not intake.rejects, intake.rejects[0]
            ledger.append(intake.take())
            ledger.fold()
        drop_folded(ledger.database)
