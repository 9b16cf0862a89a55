import time

import pytest

from tests.edits.office import NOW, Office
from tests.support.live import Clock


@pytest.fixture
def office(tmp_path, monkeypatch):
    clock = Clock(NOW)
    monkeypatch.setattr(time, "time", clock)
    return Office(tmp_path, clock)
