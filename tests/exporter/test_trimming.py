"""`detail: troubled`, the customers' totals, and shards."""

from contextlib import contextmanager

import pytest

from monitor.config.model import Config
from monitor.errors import UsageError
from monitor.exporter.figures import render
from monitor.exporter.shards import WHOLE, Shard
from monitor.exporter.trouble import LINGER, Watch
from monitor.figures.live import LiveFigures
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger
from tests.support.figures import at, errors, store
from tests.support.live import Clock
from tests.support.monitor import parse_metrics

T = at("2026-11-02")
NAMES = [f"c{number}" for number in range(12)]


class Network:
    """Twelve connections of two customers, which are well unless a test says otherwise."""

    def __init__(self, ledger, metrics):
        connections = [
            {"id": name, "path": "E1", "sla": "gold", "since": T, "labels": {"customer": "AB"[number % 2]}}
            for number, name in enumerate(NAMES)
        ]
        self.config = Config.model_validate(
            {
                "slas": {"gold": {"availability": "50%"}},
                "connections": connections,
                "services": [{"id": "pair", "any_of": NAMES[:2]}],
                "metrics": {"detail": "troubled"} | metrics,
            }
        )
        self.ledger, self.clock, self.watch = ledger, Clock(T), Watch()
        self.live = LiveFigures(ledger, self.config, self.clock)
        self.passes(100)

    def passes(self, seconds, down=(), errored=(), silent=()):
        records = [
            errors(name, self.clock.now, seconds, defect=name in down, errored_blocks=int(name in errored))
            for name in NAMES
            if name not in silent
        ]
        store(self.ledger, self.config, records)
        self.clock.now += seconds
        return self.scrape()

    def text(self, shard=WHOLE, **changes):
        chosen, figures = self.config.metrics.model_copy(update=changes), self.live.now()
        return b"".join(render(figures, chosen, shard, self.watch.detail(figures, chosen))).decode()

    def scrape(self, **changes):
        return parse_metrics(self.text(**changes))


@contextmanager
def network(**metrics):
    with Ledger.open(IN_MEMORY) as ledger:
        yield Network(ledger, metrics)


def exported(samples):
    return {value for _, labels in samples for key, value in labels if key in ("connection", "service")}


def test_what_is_well_is_only_in_its_customers_totals():
    with network() as net:
        samples = net.scrape()
    assert exported(samples) == set()
    assert samples.value("availmon_customer_connections", customer="A", sla="gold") == 6
    assert samples.value("availmon_customer_available_seconds", customer="A", sla="gold", window="month") == 600


def test_what_is_in_trouble_has_every_sample_that_it_has_untrimmed():
    with network() as net:
        trimmed, whole = net.passes(60, down=["c0"]), net.scrape(detail="all")
    assert exported(trimmed) == {"c0", "pair"}
    kept = {key: value for key, value in whole.items() if exported([key]) <= {"c0", "pair"}}
    assert {key: trimmed.get(key) for key in kept} == kept
    assert trimmed.value("availmon_customer_connections_down", customer="A", sla="gold") == 1
    assert trimmed.value("availmon_customer_unavailable_seconds", customer="A", sla="gold", window="month") == 60


def test_it_stays_until_the_rules_have_seen_it_recover():
    with network() as net:
        net.passes(60, down=["c5"])
        assert net.passes(60).value("availmon_state", connection="c5") == 1
        assert exported(net.passes(LINGER // 2)) == {"c5"}
        assert exported(net.passes(LINGER // 2)) == set()


def test_silence_is_trouble():
    with network() as net:
        assert exported(net.passes(800, silent=["c5"])) == {"c5"}


def test_errors_that_prometheus_never_saw_rise_are_counted_for_it():
    with network() as net:
        assert exported(net.passes(44, errored=["c5"])) == set()
        samples = net.passes(1, errored=["c5"])
    assert samples.value("availmon_recent_errored_seconds", connection="c5", direction="near") == 45


@pytest.mark.parametrize(("always", "names"), [({"customer": "B"}, NAMES[1::2]), ({"sla": ["gold"]}, NAMES)])
def test_the_chosen_are_always_there(always, names):
    with network(always=always, limit=1) as net:
        assert exported(net.scrape()) == set(names)


def test_past_the_limit_the_oldest_outages_stay_and_the_rest_are_counted():
    with network(limit=2) as net:
        net.passes(30, down=["c7", "c9"])
        samples = net.passes(30, down=NAMES[5:])
    assert exported(samples) == {"c7", "c9"}
    of_outages = {"kind": "connection", "reason": "unavailable"}
    assert [samples.value(f"availmon_detail_{count}", **of_outages) for count in ("wanted", "left_out")] == [7, 5]


def test_a_dead_feed_does_not_push_out_an_outage():
    with network(limit=1) as net:
        assert "c11" in exported(net.passes(800, down=["c11"], silent=NAMES[:11]))


@pytest.mark.parametrize("detail", ["all", "troubled"])
def test_the_shards_together_hold_each_series_once(detail):
    with network(detail=detail) as net:
        net.passes(60, down=NAMES[:8])
        whole, parts = net.text(), [net.text(Shard(number, 3)) for number in range(3)]

    def series(text):
        return sorted(line for line in text.splitlines() if not line.startswith(("#", "availmon_shards")))

    assert series("".join(parts)) == series(whole)
    assert all(exported(parse_metrics(part)) for part in parts)


@pytest.mark.parametrize(
    ("shard", "shards"), [("0", None), (None, "2"), ("2", "2"), ("-1", "2"), ("0", "0"), ("²", "4")]
)
def test_a_shard_that_does_not_exist_is_refused(shard, shards):
    with pytest.raises(UsageError, match="shard"):
        Shard.parse(shard, shards)
