"""What net-snmp's snmptrap and snmpinform send, to a running source."""

import random
import socket
import sqlite3
import threading
import time
from contextlib import closing, contextmanager, suppress

import pytest

from monitor import doubts
from monitor.config.model import Config
from monitor.errors import AvailmonError, StoreError
from monitor.ledger import file
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.sources.snmp import mibs
from monitor.sources.snmp.device import Device
from monitor.sources.snmp.notifications import Notification
from monitor.sources.snmp.source import SnmpSource
from monitor.sources.snmp.traps import Decoder, RefusedError
from monitor.sources.writer import Writer
from tests.formats.fuzzing import damaged
from tests.sources.snmp.support import AUTH, COMMUNITY, PRIVACY, USERS, tool
from tests.support.figures import by_name
from tests.support.tools import eventually, free_port

LINK_DOWN = [mibs.LINK_DOWN, f"{mibs.IF_INDEX}.7", "i", 7, f"{mibs.IF_DESCR}.7", "s", "Serial0/0"]
ENGINE = ["-e", "0x800000090300aabbccdd"]


def v3(user, auth=AUTH, privacy=PRIVACY):
    protocols = USERS[user][0]
    keys = [
        ["-a", protocols[0], "-A", auth] if protocols else [],
        ["-x", protocols[-1], "-X", privacy] if protocols else [],
    ]
    level = ("noAuthNoPriv", "authNoPriv", "authPriv")[len(protocols)]
    return ["-v3", "-u", user, "-l", level, *(word for words in keys[: len(protocols)] for word in words)]


class Receiver:
    """Every device is at 127.0.0.1 but `far`, and each has one connection of its own name."""

    def __init__(self, folder):
        self.folder, self.address = folder, f"127.0.0.1:{free_port()}"
        devices = {user: {"user": user} | keys for user, (_, keys) in USERS.items()}
        devices |= {"two": {"community": COMMUNITY}, "one": {"community": "other", "trap_community": "old"}}
        devices |= {"far": {"address": "127.0.0.9", "community": "far", "trap_from": "127.0.0.8"}}
        self.config = Config.model_validate(
            {
                "snmp": {
                    "traps": self.address,
                    "devices": {name: {"address": "127.0.0.1", "poll": False} | each for name, each in devices.items()},
                },
                "connections": [{"id": name, "device": name, "interface": "Se0/0"} for name in devices],
            }
        )

    def send(self, program, *options, body=("", *LINK_DOWN), check=True):
        return tool(self.folder, program, *options, self.address, *body, check=check)

    def count(self, outcome):
        (family,) = (each for each in self.source.metrics() if each.name == "availmon_snmp_traps")
        return next(sample.value for sample in family.samples if sample.labels == {"outcome": outcome})

    def rows(self):
        self.writer.commit()
        now = int(time.time())
        return by_name(build_report(self.ledger, self.config, Period(now - 3_600, now + 2), None, now + 2))[
            "connections"
        ]

    def down(self):
        return {name for name, row in self.rows().items() if row["unavailable_seconds"]}

    @contextmanager
    def store_away(self):
        with closing(sqlite3.connect(self.folder / "a.db", isolation_level=None)) as other:
            other.execute("BEGIN EXCLUSIVE")
            with pytest.raises(StoreError):
                self.writer.commit({"other": 1})
            yield
        self.writer.commit()


@contextmanager
def receiving(folder):
    receiver, stop = Receiver(folder), threading.Event()
    with Ledger.open(str(folder / "a.db")) as receiver.ledger:
        receiver.writer = Writer(receiver.ledger, receiver.config)
        receiver.source = SnmpSource(receiver.config, receiver.writer)
        thread = threading.Thread(target=receiver.source.run, args=(stop,))
        thread.start()
        try:
            yield receiver
        finally:
            stop.set()
            thread.join()


@pytest.fixture
def receiver(tmp_path):
    with receiving(tmp_path) as running:
        yield running


def test_traps_of_each_version(receiver):
    receiver.send("snmptrap", "-v2c", "-c", COMMUNITY)
    receiver.send("snmptrap", "-v1", "-c", "old", body=["1.3.6.1.4.1.9", "127.0.0.1", 2, 0, "", *LINK_DOWN[1:]])
    receiver.send("snmptrap", "-v2c", "-c", "far", "--clientaddr=127.0.0.8")
    for user in USERS:
        receiver.send("snmptrap", *v3(user), *ENGINE)
    eventually(lambda: receiver.down() == {*USERS, "one", "two", "far"})
    assert receiver.count("refused") == 0


def test_informs_are_answered(receiver):
    receiver.send("snmpinform", "-t", 30, "-v2c", "-c", COMMUNITY)
    for user in ("usual", "signed", "cisco"):
        receiver.send("snmpinform", "-t", 30, *v3(user))
    receiver.send("snmpinform", "-t", 30, *v3("strong"), "-e", f"0x{receiver.config.snmp.engine_id}")
    eventually(lambda: receiver.down() == {"two", "usual", "signed", "cisco", "strong"})
    assert receiver.count("refused") == 0


def test_an_inform_is_left_unanswered_while_nothing_can_be_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "LOCK_WAIT", 0.2)
    inform = ("snmpinform", "-v2c", "-c", COMMUNITY, "-r", 0, "-t")
    with receiving(tmp_path) as receiver:
        with receiver.store_away():
            assert receiver.send(*inform, 1, check=False) != 0
            eventually(lambda: receiver.count("accepted") == 1)
        assert receiver.send(*inform, 30, check=False) == 0


def test_the_last_word_on_each_alarm_outlasts_the_dropping_of_records(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "LOCK_WAIT", 0.2)
    monkeypatch.setattr("monitor.sources.snmp.source.MAX_HELD_RECORDS", 0)

    def ongoing():
        return {name for name, row in receiver.rows().items() if any(not each["end"] for each in row["outage_log"])}

    with receiving(tmp_path) as receiver:
        receiver.send("snmptrap", "-v2c", "-c", COMMUNITY)
        eventually(lambda: ongoing() == {"two"})
        with receiver.store_away():
            receiver.send("snmptrap", "-v2c", "-c", COMMUNITY, body=("", mibs.LINK_UP, *LINK_DOWN[1:]))
            receiver.send("snmptrap", "-v2c", "-c", "old")
            eventually(lambda: receiver.count("accepted") == 3)
            assert eventually(receiver.source.problems) == ["what SNMP finds is dropped until it can be stored"]
        eventually(lambda: ongoing() == {"one"})
        assert not receiver.source.problems()


def test_traps_that_the_kernel_drops_are_counted_and_leave_the_held_state_unknown(tmp_path):
    trap = captured(tmp_path, "-v2c", "-c", COMMUNITY, body=LINK_DOWN)
    with receiving(tmp_path) as receiver, socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.connect(receiver.source._socket.getsockname())
        sender.send(trap)
        eventually(lambda: receiver.down() == {"two"})
        receiver.source._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)

        def overflows():
            for _ in range(200):
                sender.send(b"noise")
            return receiver.source.problems()

        assert "by the kernel" in eventually(overflows)[0]
        down_for = receiver.rows()["two"]["unavailable_seconds"]
        time.sleep(2)
        assert receiver.rows()["two"]["unavailable_seconds"] == down_for


def test_what_is_not_the_devices_is_refused_and_no_secret_is_shown(receiver, caplog):
    doubts.forget()
    wrong = [
        ["-v2c", "-c", f"not-{COMMUNITY}"],
        ["-v2c", "-c", "far"],
        ["-v2c", "-c", COMMUNITY, "--clientaddr=127.0.0.7"],
        [*v3("usual", auth=f"not-{AUTH}"), *ENGINE],
        [*v3("usual", privacy=f"not-{PRIVACY}"), *ENGINE],
        ["-v3", "-u", "usual", "-l", "noAuthNoPriv", *ENGINE],
        ["-v3", "-u", "nobody", "-l", "noAuthNoPriv", *ENGINE],
    ]
    for options in wrong:
        receiver.send("snmptrap", *options)
    assert receiver.send("snmpinform", "-r", 0, "-t", 0.2, *wrong[0], check=False) != 0
    eventually(lambda: receiver.count("refused") == len(wrong) + 1)
    receiver.send("snmptrap", *v3("usual"), *ENGINE)
    assert eventually(receiver.down) == {"usual"}
    shown = caplog.text + repr(doubts.since_start())
    assert "its community is not the device's" in shown
    assert not any(secret in shown for secret in (COMMUNITY, AUTH, PRIVACY))


def test_a_port_that_is_taken_is_an_error(receiver):
    with pytest.raises(AvailmonError, match="cannot listen for SNMP traps"):
        SnmpSource(receiver.config, receiver.writer)


def captured(folder, *options, body):
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(60)
        tool(folder, "snmptrap", *options, f"127.0.0.1:{server.getsockname()[1]}", "", *body)
        return server.recv(65_535)


def test_a_damaged_trap_is_used_or_refused(tmp_path):
    config = Receiver(tmp_path).config
    pvc = [mibs.FR_DLCI_STATUS_CHANGE, f"{mibs.FR_CIRCUIT_STATE}.7.102", "i", 3]
    bfd = [mibs.BFD_MIBS[0].down_trap, f"{mibs.BFD_MIBS[0].diagnostic}.4", "i", 1]
    samples = [captured(tmp_path, "-v2c", "-c", COMMUNITY, body=body) for body in (LINK_DOWN, pvc, bfd)]
    samples.append(captured(tmp_path, *v3("plain"), *ENGINE, body=LINK_DOWN))
    records, chance, decoder = [], random.Random(15), Decoder(config.snmp.engine_id)
    device = Device("two", config.snmp, {}, records.extend)
    device.watch([config.by_id["two"]])
    for data in [damaged(sample, chance) for sample in samples for _ in range(250)]:
        with suppress(RefusedError):
            if decoded := decoder.decode(data, list(config.snmp.devices.values()), lambda _: None):
                device.take(Notification(decoded[1], 1_700_000_000))
    assert {record["connection"] for record in records} == {"two"}
