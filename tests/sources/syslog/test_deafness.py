"""The listener on real sockets, and the figures of the time that it missed. The system's clock is moved on by hand."""

import socket
import threading
import time
from contextlib import contextmanager

import pytest

from monitor.config.model import Config
from monitor.intake.messages import Messages
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.sources import listening
from monitor.sources.kafka.outlet import KafkaOutlet
from monitor.sources.syslog.source import SyslogSource
from monitor.sources.writer import Writer
from tests.sources.kafka.support import on_thread, reading, value_of
from tests.support.figures import by_name, store
from tests.support.tools import eventually

SETTINGS = {
    "connections": [{"id": "e1", "device": "r1", "interface": "Serial0/0"}, {"id": "other"}],
    "syslog": {"udp": "127.0.0.1:0", "hosts": {"127.0.0.1": "r1"}},
}
CONFIG = Config.model_validate(SETTINGS)
LINE = "<189>7: %LINEPROTO-5-UPDOWN: Line protocol on Interface Serial0/0, changed state to {}"
T = int(time.time()) - 20_000


class Clock:
    """It stands still between the test's steps. `go_to` lets time pass, and `set` is a step of the system's clock."""

    def __init__(self):
        self.system, self.steady = T + 0.5, 0.0

    def go_to(self, second):
        self.steady += T + second + 0.5 - self.system
        self.set(second)

    def set(self, second):
        self.system = T + second + 0.5

    def time(self):
        return self.system

    def monotonic(self):
        return self.steady


@pytest.fixture
def clock(monkeypatch):
    shared = Clock()
    for module in ("listening", "arrivals"):
        monkeypatch.setattr(f"monitor.sources.{module}.time", shared)
    return shared


@pytest.fixture
def ledger(tmp_path):
    with Ledger.open(str(tmp_path / "availmon.db")) as opened:
        store(opened, CONFIG, [{"type": "status", "connection": "other", "time": T, "state": "active"}])
        yield opened


class Router:
    def __init__(self, outlet, source, udp):
        self.outlet, self.source, self._udp = outlet, source, udp

    def send(self, text):
        self._udp.sendto(text.encode(), ("127.0.0.1", self.source._listener.ports["udp"]))

    def says(self, state):
        submitted, inlet = threading.Event(), self.source._listening.inlet
        submit = type(inlet).submit
        inlet.submit = lambda work: (submit(inlet, work), submitted.set())[0]
        self.send(LINE.format(state))
        assert submitted.wait(60)
        self.outlet.commit()


@contextmanager
def listening_to(outlet, killed=False):
    source = SyslogSource(CONFIG, outlet)
    with on_thread(source.run), socket.socket(type=socket.SOCK_DGRAM) as udp:
        eventually(lambda: source._listener.is_running)
        yield Router(outlet, source, udp)
    if not killed:
        outlet.commit()


def figures(ledger, end, connection="e1"):
    """Its unavailable and its unknown seconds, in a report that is made at `end`."""
    row = by_name(build_report(ledger, CONFIG, Period(T, T + end), None, T + end))["connections"][connection]
    return row["unavailable_seconds"], row["unknown_seconds"]


@pytest.mark.parametrize("killed", [False, True])
def test_the_time_between_two_runs_is_unknown_for_the_circuits_that_it_fed(clock, ledger, killed):
    with listening_to(Writer(ledger, CONFIG), killed) as router:
        router.says("up")
        clock.go_to(100)
        router.outlet.commit()
        assert figures(ledger, 100) == (0, 0)
    assert (figures(ledger, 300), figures(ledger, 300, "other")) == ((0, 200), (0, 0))
    clock.go_to(399)
    with listening_to(Writer(ledger, CONFIG)) as router:
        clock.go_to(1_000)
        router.outlet.commit()
        assert figures(ledger, 1_000) == (0, 300)


def test_a_circuit_whose_listener_was_removed_is_unknown_until_another_source_reports(clock, ledger):
    with listening_to(Writer(ledger, CONFIG)) as router:
        router.says("up")
        clock.go_to(100)
        router.says("up")
    assert figures(ledger, 1_000) == (0, 899)
    store(ledger, CONFIG, [{"type": "status", "connection": "e1", "time": T + 700, "state": "active"}])
    assert figures(ledger, 1_000) == (0, 599)


def test_what_the_kernel_drops_is_counted_and_leaves_no_circuit_down(clock, ledger):
    with listening_to(Writer(ledger, CONFIG)) as router:
        router.says("up")
        clock.go_to(100)
        router.says("down")
        clock.go_to(110)
        router.outlet.commit()
        router.source._listening._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        # The listener waits for its inlet, as it does behind a slow reader.
        with router.source._listening.inlet._lock:
            router.send("<189>7: %SYS-5-CONFIG_I: the first")
            eventually(lambda: value_of(router.source, "availmon_syslog_messages_total") == 3)
            for _ in range(499):
                router.send("<189>7: %SYS-5-CONFIG_I: another")
            router.send(LINE.format("up"))

        def counted():
            dropped = value_of(router.source, "availmon_syslog_dropped_total", by="kernel")
            return dropped and dropped + value_of(router.source, "availmon_syslog_messages_total")

        eventually(lambda: counted() == 503 and not router.source._listening._overflowing)
        assert "dropped messages in the last minute" in router.source.problems()[0]
        clock.go_to(111 + listening.PROBLEM_SECONDS)
        assert router.source.problems() == []
        clock.go_to(500)
        router.outlet.commit()
        assert figures(ledger, 500) == (10, 390)


def test_messages_that_cannot_be_taken_in_are_deaf_time(clock, ledger, monkeypatch):
    with listening_to(Writer(ledger, CONFIG)) as router:
        router.says("up")
        clock.go_to(100)
        monkeypatch.setattr(Messages, "read_syslog", lambda *_: 1 / 0)
        router.send(LINE.format("down"))
        eventually(lambda: value_of(router.source, "availmon_syslog_dropped_total", by="listener") == 1)
        clock.go_to(200)
    assert figures(ledger, 200) == (0, 1)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("step", [60, 3_600])
def test_an_outage_ends_although_the_clock_was_set_back_in_it(clock, ledger, step, restart):
    def set_back():
        clock.set(100 - step)
        clock.go_to(120 - step)

    with listening_to(Writer(ledger, CONFIG)) as router:
        router.says("up")
        clock.go_to(100)
        router.says("down")
        if not restart:
            set_back()
            router.says("up")
            clock.go_to(12 * step)
    if restart:
        set_back()
        with listening_to(Writer(ledger, CONFIG)) as router:
            router.says("up")
            clock.go_to(12 * step)
    assert (figures(ledger, 700)[0], list(ledger.rejects.each())) == (1 if restart else 18, [])


def test_a_clock_that_was_years_ahead_is_not_followed_once_it_is_right(clock, ledger):
    with listening_to(Writer(ledger, CONFIG)) as router:
        router.says("up")
        clock.go_to(100)
        router.outlet.commit()
        clock.set(60_000_000)
        router.says("up")
        clock.set(106)
        router.outlet.commit()
        clock.go_to(200)
        router.says("down")
        clock.go_to(229)
        router.says("up")
        clock.go_to(300)
    assert figures(ledger, 400) == (29, 7 + 100)


def test_a_remote_sites_stops_reach_the_ledger_through_kafka(clock, broker, tmp_path):
    kafka = broker.settings(broker.topic(3), spool={"file": str(tmp_path / "spool.db")})

    @contextmanager
    def site():
        outlet = KafkaOutlet(Config.model_validate(SETTINGS | {"kafka": kafka}))
        with on_thread(outlet.run):
            with listening_to(outlet) as router:
                yield router
            eventually(lambda: not value_of(outlet, "availmon_collect_spool_bytes"))

    with site() as router:
        router.says("up")
        clock.go_to(100)
    clock.go_to(399)
    with site() as router:
        clock.go_to(900)
    with reading(tmp_path, kafka) as monitor:
        monitor.catches_up()
        assert (figures(monitor.ledger, 1_000), monitor.rejects()) == ((0, 300 + 100), [])
