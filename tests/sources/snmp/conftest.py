import pytest

from monitor.sources.snmp import agent, device, registers
from tests.sources.snmp.support import Router, serving_tables


@pytest.fixture(scope="package")
def tables(tmp_path_factory):
    with serving_tables(tmp_path_factory.mktemp("snmpd")) as served:
        yield served


@pytest.fixture
def router(tables, monkeypatch):
    def make(*connections, **options):
        made = Router(tables, [{"id": "c"} | each for each in connections], **options)
        for module in (agent, device, registers):
            monkeypatch.setattr(module, "time", made)
        return made

    return make
