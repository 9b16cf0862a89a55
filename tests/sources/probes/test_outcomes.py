"""Which losses are believed: of a name with several addresses, and when every host is lost."""

import asyncio
import socket
import time
from itertools import permutations
from types import SimpleNamespace

import pytest

from monitor.config.model import Config
from monitor.config.probes import Probes, parse_probe
from monitor.sources.probes.batches import address_of
from monitor.sources.probes.outcomes import Outcomes
from monitor.sources.probes.probe import Target, Trouble, probes_of
from monitor.sources.probes.source import ProbeSource
from tests.support.figures import at
from tests.support.monitor import COMMAND, Monitor, write_config
from tests.support.namespaces import two_hosts
from tests.support.tools import eventually, need

ADDRESS = address_of(socket.AF_INET, ("192.0.2.2", 0))


@pytest.mark.parametrize(
    ("fates", "replied"),
    [
        (["replied", "lost", "replied"], [True]),
        (["replied", Trouble.SEND], [True]),
        (["replied", Trouble.BUFFER], [True]),
        (["lost", "lost"], [False]),
        (["lost", Trouble.SEND, Trouble.SEND], [False]),
        (["lost", Trouble.BUFFER, Trouble.SEND], []),
        ([Trouble.SEND, Trouble.SEND], []),
    ],
)
def test_a_name_is_up_if_any_of_its_addresses_answers(fates, replied):
    for order in permutations(fates):
        outcomes, target = Outcomes(), Target("c", parse_probe("icmp://far"), addresses=[ADDRESS] * len(fates))
        for probe, fate in zip(probes_of(target, time.time()), order, strict=True):
            outcomes.not_sent(probe, fate, "why") if isinstance(fate, Trouble) else getattr(outcomes, fate)(probe)
        assert [each["replied"] for each in outcomes.take(time.time())] == replied
        assert replied or outcomes.voided.total() == 1


def believed_losses(monkeypatch, hosts, answers, interval=1, seconds=60):
    """Probes for that long by a made-up clock. Gives (host's place, second) of each loss, and the outcomes."""
    outcomes, records, unanswered = Outcomes(), [], []
    targets = [Target(str(n), parse_probe(f"icmp://{host}"), addresses=[ADDRESS]) for n, host in enumerate(hosts)]
    outcomes.start(Probes(), 0)
    outcomes.follow(targets)
    for second in range(seconds + 3):
        monkeypatch.setattr(time, "time", lambda second=second: second + 0.7)
        for probe in unanswered:
            outcomes.lost(probe)
        unanswered = []
        for place, target in enumerate(targets):
            if second < seconds and (second + place) % interval == 0:
                (probe,) = probes_of(target, second + 0.05)
                outcomes.replied(probe) if answers(place, second) else unanswered.append(probe)
        records += outcomes.take(time.time())
    return {(int(each["connection"]), each["time"]) for each in records if not each["replied"]}, outcomes


def far(count):
    return [f"192.0.2.{number + 1}" for number in range(count)]


@pytest.mark.parametrize(("hosts", "interval"), [(10, 1), (10, 5), (12, 15), (300, 10)])
def test_when_every_host_is_lost_the_time_is_unknown_and_the_prober_says_so(monkeypatch, hosts, interval):
    lost, outcomes = believed_losses(monkeypatch, far(hosts), lambda _, second: not 15 <= second < 45, interval)
    assert lost == set()
    assert outcomes.voided[Trouble.UPLINK] == hosts * 30 // interval
    assert "uplink" in outcomes.problems()[Trouble.UPLINK]


@pytest.mark.parametrize(("hosts", "interval"), [(10, 1), (20, 20)])
def test_one_host_that_answers_makes_the_others_losses_count(monkeypatch, hosts, interval):
    lost, outcomes = believed_losses(
        monkeypatch, far(hosts), lambda place, second: place == 0 or not 20 <= second < 40, interval
    )
    assert lost == {(n, second) for n in range(1, hosts) for second in range(20, 40) if (second + n) % interval == 0}
    assert outcomes.problems() == {}


@pytest.mark.parametrize("hosts", [far(9), far(3) * 4])
def test_fewer_than_ten_hosts_may_well_fail_together(monkeypatch, hosts):
    lost, _ = believed_losses(monkeypatch, hosts, lambda _, second: second != 30)
    assert lost == {(place, 30) for place in range(len(hosts))}


def test_a_host_that_ceases_while_the_monitor_runs_is_no_longer_waited_for(monkeypatch):
    connections = [{"id": host, "probe": f"icmp://{host}"} for host in far(11)]
    connections[0]["until"] = "2025-11-10T10:00:00Z"
    config = Config.model_validate({"connections": connections})
    source, told = ProbeSource(config, SimpleNamespace(inlet=str)), []
    monkeypatch.setattr(source._outcomes, "follow", lambda targets: told.append(len(targets)))

    async def adopt():
        for second in range(-2, 3):
            monkeypatch.setattr(time, "time", lambda second=second: at("2025-11-10T10:00:00") + second)
            source._adopt_targets()

    source.follow(config)
    asyncio.run(adopt())
    assert told == [11, 10]


def test_a_reply_from_this_machine_says_nothing_of_the_uplink(monkeypatch):
    lost, _ = believed_losses(monkeypatch, ["127.0.0.1", *far(10)], lambda place, second: place == 0 or second < 30)
    assert lost == set()


def test_a_running_monitor_finds_the_address_that_answers_and_gives_its_round_trip(tmp_path):
    (tmp_path / "hosts").write_text("192.0.2.99 far\n192.0.2.2 far\n2001:db8:99::1 far\n")
    monitor = Monitor(write_config(tmp_path, {"connections": [{"id": "c", "probe": "icmp://far"}]}))
    own_names = (need("unshare"), "--mount", "sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"')
    monitor.command = (*own_names, str(tmp_path / "hosts"), *COMMAND)
    with two_hosts() as (near, _), near.entered():
        try:
            monitor.start()
            eventually(lambda: monitor.value("availmon_probes_total", outcome="replied") >= 3)
            assert 0 <= eventually(lambda: monitor.value("availmon_probe_round_trip_seconds", connection="c")) < 5
            assert monitor.value("availmon_probes_total", outcome="lost") == 0
        finally:
            monitor.kill()
