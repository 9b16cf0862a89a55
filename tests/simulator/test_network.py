import pytest

from monitor.config.model import Config
from monitor.errors import UsageError
from monitor.simulator.circuits import DAY, Fault
from monitor.simulator.network import CORE_SIZE, build_network

SINCE = 1_760_000_000


@pytest.mark.parametrize("size", [1, 2, 5, 14, CORE_SIZE, CORE_SIZE + 1, 6_000])
def test_any_size_gives_a_valid_configuration(size):
    config = Config.model_validate(build_network(size, seed=2).staged(SINCE + 400 * DAY).configuration(SINCE))
    assert len(config.connections) == size
    assert all(name in config.by_id for window in config.maintenance for name in window.connections)


def test_an_empty_network_is_refused():
    with pytest.raises(UsageError, match="at least one connection"):
        build_network(0, seed=1)


def test_the_core_has_every_kind_of_service():
    config = Config.model_validate(build_network(CORE_SIZE, seed=1).configuration(SINCE))
    shapes = {(service.needed, len(service.members)) for service in config.services}
    assert {(1, 2), (2, 2), (2, 3)} <= shapes
    assert any(member not in config.by_id for service in config.services for member in service.members)


def test_only_the_pair_in_one_duct_fails_together_and_the_configuration_does_not_tell():
    network = build_network(CORE_SIZE, seed=1)
    cuts = {
        circuit.id: {each for each in network.impairments(circuit, SINCE, SINCE + 365 * DAY) if each.fault is Fault.CUT}
        for circuit in network.circuits
    }
    assert len(cuts["par-fra-1"] & cuts["par-fra-2"]) >= 4
    for pair in ("fra-lon", "fra-ber", "par-zrh"):
        assert not cuts[f"{pair}-1"] & cuts[f"{pair}-2"]
    assert "bridge" not in str(network.configuration(SINCE))
