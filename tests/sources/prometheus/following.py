import threading
from contextlib import contextmanager

from monitor.sources.prometheus.source import PrometheusSource
from monitor.sources.writer import Writer


@contextmanager
def followed(ledger, config):
    source, stop = PrometheusSource(config, Writer(ledger, config)), threading.Event()
    source.follow(config)
    thread = threading.Thread(target=source.run, args=(stop,))
    thread.start()
    try:
        yield source
    finally:
        stop.set()
        thread.join()
