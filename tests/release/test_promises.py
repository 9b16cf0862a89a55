"""What users stored with a release opens whole."""

import sys
from pathlib import Path

import pytest

from tests.release import questions
from tests.release.ledgers import answers_of, configure, restore
from tests.support.figures import differences

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/answers.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def test_its_ledger_opens_whole(release, store_url, tmp_path):
    restore(release, store_url)
    configure(release, tmp_path, store_url)
    answers = answers_of(release)
    lists = [name for name in questions.LISTS if name in answers]
    assert differences(answers, questions.stored(sys.executable, tmp_path, lists)) == []
