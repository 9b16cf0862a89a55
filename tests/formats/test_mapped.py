import json
import re
from pathlib import Path

import pytest

from monitor.config.load import load_config
from monitor.errors import UsageError
from tests.formats.support import again, read, reasons, values

MANUAL = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text()
TELEGRAF = MANUAL[MANUAL.index("### Telegraf") :]
CIRCUIT, PING = map(json.loads, re.search(r"```json\n(.*?)```", TELEGRAF, re.DOTALL)[1].splitlines())
OURS = {"type": "status", "connection": "b", "time": 1762077600, "state": "active"}


@pytest.fixture(scope="module")
def telegraf(tmp_path_factory):
    """The configuration in the manual."""
    path = tmp_path_factory.mktemp("config") / "availmon.yaml"
    path.write_text(re.search(r"```yaml\n(.*?)```", TELEGRAF, re.DOTALL)[1])
    config = load_config(path)
    return {"mappings": config.mappings, "connections": config.connections, "inputs": config.inputs}


def with_fields(metric, **fields):
    return metric | {"fields": fields}


def lines(*documents):
    return "".join(json.dumps(document) + "\n" for document in documents)


def test_telegraf_polls_of_frcircuitstate(telegraf):
    found = read(lines(*(with_fields(CIRCUIT, frCircuitState=state) for state in (1, 2, 3))), telegraf)
    assert values(found, "type", "connection", "time", "state") == [
        ("status", "fra-lon", "2025-11-02T10:00:00Z", state) for state in ("deleted", "active", "inactive")
    ]


def test_telegraf_pings(telegraf):
    lost = with_fields(PING, packets_received=0, result_code=1)
    could_not_try = with_fields(PING, result_code=2)
    found = read(lines(PING, lost, could_not_try), telegraf)
    assert values(found, "type", "connection", "replied") == [
        ("loopback", "fra-lon", True),
        ("loopback", "fra-lon", False),
    ]
    assert found.unrelated == 1


@pytest.mark.parametrize("indent", [None, 2])
def test_a_batch_with_other_metrics_and_our_own_records(telegraf, indent):
    cpu = {"name": "cpu", "fields": {"usage": 1}, "tags": {}, "timestamp": 1}
    found = read(json.dumps({"metrics": [cpu, CIRCUIT, PING]}, indent=indent) + "\n" + lines(OURS), telegraf)
    assert (values(found, "connection"), found.unrelated) == ([("fra-lon",), ("fra-lon",), ("b",)], 1)


def test_a_value_outside_the_map_is_rejected_and_replays_once_it_is_mapped(telegraf):
    found = read(lines(with_fields(CIRCUIT, frCircuitState=4), CIRCUIT), telegraf)
    assert found.accepted == 1
    assert reasons(found) == [
        ("in, line 1", "mapping circuits: state: fields.frCircuitState is '4', and the map has only 1, 2, 3")
    ]
    state = {"from": "fields.frCircuitState", "map": {4: "inactive"}}
    mended = mapping(connection="a", time="{timestamp}", state=state)["mappings"]["m"]
    assert values(again(found.rejects[0], {"mappings": {"circuits": mended}}), "state") == [("inactive",)]


def mapping(**record):
    return {"mappings": {"m": {"record": {"type": "status", "connection": "a", "time": "{t}"} | record}}}


def test_paths_reach_into_lists_and_keys_with_dots():
    config = mapping(connection="{hops.1.name}/{oids.1.3.6.1}", state={"from": "up", "map": {True: "active"}})
    document = {"t": "02.11.2025 10:00", "hops": [{}, {"name": "r2"}], "oids": {"1.3.6.1": 102}, "up": True}
    assert values(read(lines(document), config), "connection", "time") == [("r2/102", "2025-11-02T10:00:00Z")]


def test_a_default_covers_a_missing_field_and_other_values():
    config = mapping(state={"from": "s", "map": {"UP": "active"}, "default": "inactive"})
    found = read(lines({"t": 1e9, "s": "up"}, {"t": 1e9, "s": "testing"}, {"t": 1e9}), config)
    assert values(found, "state") == [("active",), ("inactive",), ("inactive",)]


def test_a_missing_field_is_named():
    found = read(lines({"t": 1e9}), mapping(state="{fields.state}"), mappings=["m"])
    assert reasons(found) == [("in, line 1", "mapping m: state: there is no field fields.state")]


def test_a_file_can_be_given_its_own_mapping():
    config = {"mappings": {state: mapping(state=state)["mappings"]["m"] for state in ("active", "deleted")}}
    config["inputs"] = [{"files": "gone-*.json", "mappings": "deleted"}]
    assert values(read(lines({"t": 1e9}), config, name="spool/Gone-1.json"), "state") == [("deleted",)]
    with pytest.raises(UsageError, match=r"no mapping 'lost' \(there are: active, deleted\)"):
        read("", config, mappings=["lost"])
