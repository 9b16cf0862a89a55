"""A flipped bit anywhere in a ledger gives the right answer or a clear error. `tests/ledger` has the short version."""

import os
from random import Random

import pytest

from tests.ledger.flips import Trial


@pytest.mark.skipif(os.environ.get("AVAILMON_FAULTS") != "full", reason="only in `make faults`")
def test_thousands_of_flipped_bits(tmp_path):
    random, trial = Random(int(os.environ.get("AVAILMON_FAULTS_SEED", 1))), Trial(tmp_path)
    for place in random.sample(trial.bytes_in_use(), int(os.environ.get("AVAILMON_FAULTS_COUNT", 3_000))):
        trial.flip(place, random.randrange(8))
    print(dict(trial.outcomes))
    assert trial.outcomes["refused"] > trial.outcomes["harmless"]
