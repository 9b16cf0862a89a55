"""A migration that is killed after each of its statements loses nothing."""

import os

import pytest

from tests.release.killing import survives_kills
from tests.release.ledgers import FORMAT_1, FORMAT_2, restore


@pytest.mark.skipif(os.environ.get("AVAILMON_FAULTS") != "full", reason="only in `make faults`")
@pytest.mark.parametrize("release", [FORMAT_1, FORMAT_2], ids=["format 1", "format 2"])
def test_a_kill_after_every_statement(release, store_url, tmp_path):
    restore(release, store_url)
    survives_kills(store_url, tmp_path, stride=1)
