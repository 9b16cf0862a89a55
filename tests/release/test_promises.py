"""What users stored with a release opens whole."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from monitor.cli.main import build
from tests.release import questions
from tests.release.ledgers import answers_of, configure, restore
from tests.support.figures import differences

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/answers.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def availmon(*arguments):
    return CliRunner().invoke(build(list(arguments)), arguments, catch_exceptions=False).stdout


def test_its_ledger_opens_whole(release, store_url, tmp_path, monkeypatch):
    restore(release, store_url)
    configure(release, tmp_path, store_url)
    monkeypatch.chdir(tmp_path)
    answers = answers_of(release)
    lists = [name for name in questions.LISTS if name in answers]
    assert differences(answers, questions.stored(availmon, lists)) == []
