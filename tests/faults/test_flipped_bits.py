"""A flipped bit anywhere in a ledger gives the right answer or a clear error. `tests/ledger` has the short version."""

import os
from random import Random

import pytest

from tests.ledger.flips import Trial


@pytest.mark.skipif(os.environ.get("AVAILMON_FAULTS") != "full", reason="only in `make faults`")
@pytest.mark.parametrize("places", [Trial.bytes_in_use, Trial.bytes_of_structure])
def test_thousands_of_flipped_bits(tmp_path, places):
    random, trial = Random(int(os.environ.get("AVAILMON_FAULTS_SEED", 1))), Trial(tmp_path)
    for place in random.choices(places(trial), k=int(os.environ.get("AVAILMON_FAULTS_COUNT", 1_500))):
        trial.flip(place, random.randrange(8))
    print(dict(trial.outcomes))
    assert trial.outcomes["refused"]
