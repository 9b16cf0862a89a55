import pytest
from typer.testing import CliRunner

from monitor.cli.main import build
from monitor.config.load import load_config
from monitor.errors import AvailmonError, UsageError
from monitor.sources.snmp import mibs
from tests.sources.snmp.support import AUTH, COMMUNITY
from tests.support.monitor import write_config


def discover(*arguments):
    arguments = ["discover", *map(str, arguments)]
    return CliRunner().invoke(build(arguments), arguments, catch_exceptions=False).stdout


@pytest.fixture
def r1(router):
    made = router()
    for index, name in enumerate(["Loopback0", "Serial0/0", "Serial0/1", "E1 0/2"], 1):
        made.interface(index, name)
    made.set(mibs.IF_TYPE, 1, 24)
    made.set(mibs.IF_NAME, 2, "Se0/0")
    made.set(mibs.IF_ALIAS, 2, '=1+1, "to Köln"\x1b'.encode())
    made.set(mibs.IF_ADMIN_STATUS, 3, 2)
    made.set("1.3.6.1.2.1.10.18.6.1.5", 4, 5)
    made.pvc("2.102")
    made.set(mibs.BFD_MIBS[1].state, 5, 4)
    made.set(mibs.BFD_MIBS[1].peer, 5, bytes([192, 0, 2, 9]))
    made.set(mibs.RTT_LATEST_SENSE, 10, 1)
    made.set(mibs.RTT_TAG, 10, "to-lon")
    made.tables.serve(made.served())
    return made


def test_what_is_printed_is_an_inventory_that_can_be_polled(r1, tmp_path):
    printed = discover("r1", "-c", write_config(tmp_path, r1.settings))
    assert printed.splitlines() == [
        "id,device,interface,dlci,bfd,ip_sla,path,description",
        'r1:Se0/0,r1,Se0/0,,,,,"\'=1+1, ""to Köln""\\x1b"',
        "r1:E1 0/2,r1,E1 0/2,,,,E1,",
        "r1:Se0/0:dlci-102,r1,Se0/0,102,,,,",
        "r1:bfd-192.0.2.9,r1,,,192.0.2.9,,,",
        "r1:ip-sla-10,r1,,,,10,,to-lon",
    ]
    (tmp_path / "r1.csv").write_text(printed, encoding="utf-8")
    connections = load_config(write_config(tmp_path, r1.settings | {"inventory": "r1.csv"})).connections
    r1.device.watch(connections)
    r1.poll(0)
    assert {record["connection"] for record in r1.records if record["state"] == "active"} == {c.id for c in connections}


def test_an_address_needs_no_configuration(r1, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "127.0.0.1:Loopback0,127.0.0.1,Loopback0" in discover(r1.tables.address, "--community", COMMUNITY, "--all")
    with pytest.raises(UsageError, match="give --community"):
        discover(r1.tables.address)
    r1.tables.serve({})
    with pytest.raises(AvailmonError, match="its view lacks sysUpTime"):
        discover(r1.tables.address, "--community", COMMUNITY)


@pytest.mark.parametrize(
    ("device", "cause"),
    [
        ({"community": [COMMUNITY]}, "put it in quotes"),
        ({"address": f"{COMMUNITY}@192.0.2.1", "community": "a"}, "not an address"),
        ({}, "either `community`"),
        ({"user": "u", "auth": COMMUNITY[:7]}, "at least 8 characters"),
        ({"user": "u", "auth": [AUTH]}, "put it in quotes"),
        ({"user": "u", "auth": {"protocol": "sha3", "password": AUTH}}, "is not one of md5"),
        ({"user": "u", "privacy": AUTH}, "`privacy` needs `auth`"),
        ({"community": COMMUNITY, "poll": False}, "needs `traps`"),
    ],
)
def test_a_mistake_in_a_device_is_named_without_its_secret(tmp_path, device, cause):
    with pytest.raises(UsageError, match=cause) as refusal:
        load_config(write_config(tmp_path, {"snmp": {"devices": {"r1": {"address": "127.0.0.1"} | device}}}))
    assert not any(secret in str(refusal.value) for secret in (COMMUNITY[:7], AUTH))
