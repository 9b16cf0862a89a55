"""The two promises: a release's ledgers open whole, and its flags, keys, routes and metrics keep working."""

import json
import sys
from pathlib import Path

import pytest

from tests.release import questions
from tests.release.ledgers import configure, restore
from tests.support.figures import differences

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/answers.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def answers_of(release):
    return json.loads((release / "answers.json").read_text())


def test_its_ledger_opens_whole(release, store_url, tmp_path):
    restore(release, store_url)
    configure(release, tmp_path, store_url)
    assert differences(answers_of(release)["stored"], questions.stored(sys.executable, tmp_path)) == []


def test_all_its_names_still_work(release, tmp_path):
    restore(release, str(tmp_path / "availmon.db"))
    configure(release, tmp_path, "availmon.db")
    now = questions.names(sys.executable, tmp_path)
    lost = {sort: set(then) - set(now[sort]) for sort, then in answers_of(release)["names"].items()}
    assert {sort: names for sort, names in lost.items() if names} == {}
