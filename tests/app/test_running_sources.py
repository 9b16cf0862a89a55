import socket

import pytest

from monitor.app.running_sources import RunningSources
from monitor.config.model import Config
from monitor.errors import AvailmonError
from monitor.ledger.store import Ledger
from monitor.sources.table import SOURCES
from monitor.sources.writer import Writer
from tests.support.tools import free_port


def reading(topic, **more):
    return Config.model_validate({"kafka": {"bootstrap_servers": "127.0.0.1:9", "topics": topic}, **more})


def test_a_configuration_that_one_source_refuses_changes_nothing(tmp_path):
    with Ledger.open(str(tmp_path / "a.db")) as ledger, socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        sources = RunningSources(SOURCES, reading("old"), Writer(ledger, reading("old")), pytest.fail)
        snmp = {
            "traps": f"127.0.0.1:{taken.getsockname()[1]}",
            "devices": {"r1": {"address": "127.0.0.1", "community": "c"}},
        }
        port = free_port()
        with pytest.raises(AvailmonError, match="in use"):
            sources.reconfigure(reading("new", syslog={"tcp": f"127.0.0.1:{port}"}, snmp=snmp))
        assert list(ledger.watermarks.all()) == ["kafka/old/0"]
        socket.create_server(("127.0.0.1", port)).close()


def test_each_source_keeps_its_own_watermarks_and_leaves_those_of_others(tmp_path):
    with Ledger.open(str(tmp_path / "a.db")) as ledger:
        ledger.watermarks.expect(["kafka/gone/0", "prometheus/gone", "another/x"], 1, lambda _: True)
        RunningSources(SOURCES, Config(), Writer(ledger, Config()), pytest.fail)
        assert set(ledger.watermarks.all()) == {"direct", "another/x"}
