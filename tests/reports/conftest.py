import pytest

from monitor.cli.main import build
from tests.reports import world
from tests.support.monitor import write_config


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with the configuration and the ledger of `world`."""
    write_config(tmp_path, world.SETTINGS)
    with world.ledger_with(url=str(tmp_path / "availmon.db")):
        pass
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gc.set_threshold", lambda _: None)
    return tmp_path


@pytest.fixture
def report(capsysbinary):
    """Runs the command in this process, and gives what it printed."""

    def run(*arguments):
        build(["report"])(["report", *arguments], standalone_mode=False)
        return capsysbinary.readouterr().out.decode()

    return run
