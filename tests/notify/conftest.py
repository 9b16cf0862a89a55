import pytest

from monitor.ledger.store import Ledger
from tests.notify.rig import NOON, Rig
from tests.support.webhook import webhook


@pytest.fixture
def rig(tmp_path):
    with Ledger.open(str(tmp_path / "ledger.db")) as ledger:
        yield Rig(ledger)


@pytest.fixture
def hook(rig):
    """Its messages have `at`, in seconds from noon."""
    with webhook(lambda: rig.now - NOON) as server:
        yield server
