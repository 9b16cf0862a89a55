import pytest

from monitor import doubts
from tests.support.kafka import any_broker
from tests.support.postgresql import own_postgresql


@pytest.fixture(autouse=True)
def _no_earlier_doubts():
    doubts.forget()


@pytest.fixture(scope="session")
def broker():
    with any_broker() as server:
        yield server


@pytest.fixture(scope="session")
def postgresql():
    with own_postgresql() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def store_url(request, tmp_path):
    """An empty store of each kind."""
    return (
        str(tmp_path / "ledger.db") if request.param == "sqlite" else request.getfixturevalue("postgresql").database()
    )
