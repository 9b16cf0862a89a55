"""Rendering /metrics for 10,000 connections, against prometheus-client's rendering of the same samples."""

from types import SimpleNamespace

from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from monitor.config.load import load_config
from monitor.exporter.figures import render
from monitor.figures.live import LiveFigures
from monitor.ledger.store import Ledger
from tests.benchmarks.history import stored_history
from tests.benchmarks.measure import cpu_of, show


def main():
    config = load_config(stored_history(10_000, 13))
    with Ledger.open(config.store, create=False) as ledger:
        live = LiveFigures(ledger, config)
        computing = cpu_of(live.now)
        network = live.now()
    text = b"".join(render(network, config.metrics))
    families = list(text_string_to_metric_families(text.decode()))
    ours = min(cpu_of(lambda: b"".join(render(network, config.metrics))) for _ in range(3))
    theirs = min(cpu_of(lambda: generate_latest(SimpleNamespace(collect=lambda: families))) for _ in range(3))
    show("Samples for 10,000 connections", sum(len(family.samples) for family in families))
    show("  computing the figures", computing, "CPU seconds")
    show("  rendering them", ours, "CPU seconds")
    show("  prometheus-client rendering them", theirs, "CPU seconds")
    show("  rendering against prometheus-client", theirs / ours, "x", at_least=10)


if __name__ == "__main__":
    main()
