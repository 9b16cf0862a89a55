"""Cuts that the kernel times, between two hosts. One run serves all the tests, since it takes real seconds."""

import http.server
import os
import signal
import ssl
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest
import yaml

from tests.support.certificates import Authority
from tests.support.monitor import COMMAND, running
from tests.support.namespaces import two_hosts
from tests.support.prometheus import scraping, server
from tests.support.tools import eventually, need

CUT_FOR_12 = {
    "icmp": "icmp://192.0.2.2",
    "icmp6": "icmp://[2001:db8::2]",
    "tcp": "tcp://192.0.2.2:80",
    "http": "http://192.0.2.2/health",
    "https": "https://192.0.2.2/health",
    "stamp": "stamp://192.0.2.2",
    "stamp6": "stamp://[2001:db8::2]:862",
}
OTHERS = {"cut for 9": "icmp://192.0.2.3", "no route": "icmp://198.51.100.1", "not found": "http://192.0.2.4/gone"}
CUT_CANARY, SOUND_CANARY = "icmp://192.0.2.2", "icmp://192.0.2.4"


class Page(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200 if self.path == "/health" else 404)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def web_server(port, tls=None):
    with http.server.ThreadingHTTPServer(("0.0.0.0", port), Page) as site:
        if tls:
            site.socket = tls.wrap_socket(site.socket, server_side=True, do_handshake_on_connect=False)
        threading.Thread(target=site.serve_forever).start()
        yield
        site.shutdown()


@contextmanager
def far_end(host, authority):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*authority.issue("far", address="192.0.2.2"))
    with ExitStack() as parts:
        with host.entered():
            parts.enter_context(web_server(80))
            parts.enter_context(web_server(443, tls))
        command = (*COMMAND, "reflect", "--allow", "192.0.2.1", "--allow", "2001:db8::/64")
        reflector = parts.enter_context(host.started(*command, stderr=subprocess.PIPE, text=True))
        assert "answering STAMP" in reflector.stderr.readline()
        yield


@contextmanager
def blackbox_and_prometheus(folder):
    modules = folder / "blackbox.yml"
    icmp = {"prober": "icmp", "timeout": "600ms", "icmp": {"preferred_ip_protocol": "ip4"}}
    modules.write_text(yaml.safe_dump({"modules": {"icmp": icmp}}))
    exporter = [need("prometheus-blackbox-exporter", "blackbox_exporter"), f"--config.file={modules}"]
    job = {
        "job_name": "icmp",
        "metrics_path": "/probe",
        "params": {"module": ["icmp"], "target": ["192.0.2.2"]},
        "static_configs": [{"targets": ["127.0.0.1:9115"], "labels": {"circuit": "blackbox"}}],
    }
    with server([*exporter, "--timeout-offset=0"], "127.0.0.1:9115", "/-/healthy"), scraping([job]) as prometheus:
        yield prometheus


@contextmanager
def ahead_of_other_tests():
    """What starts meanwhile must keep time on a busy machine."""
    os.nice(-15)
    try:
        yield
    finally:
        os.nice(15)


def probing(probes, canary, **more):
    connections = [{"id": name, "probe": url} for name, url in probes.items()]
    return {"connections": connections, "probes": {"canaries": canary, **more}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp
    authority = Authority(folder("tls"))
    with ExitStack() as parts:
        near, far = parts.enter_context(two_hosts())
        parts.enter_context(ahead_of_other_tests())
        parts.enter_context(far_end(far, authority))
        parts.enter_context(near.entered())
        prometheus = parts.enter_context(blackbox_and_prometheus(folder("blackbox")))
        settings = probing(CUT_FOR_12 | OTHERS, SOUND_CANARY, ca_file=authority.file)
        source = {"url": f"http://{prometheus.address}", "query": "probe_success", "connection": "{circuit}"}
        settings["prometheus"] = [source | {"as": "loopback", "interval": 1}]
        sound = parts.enter_context(running(folder("sound"), settings))
        cut_off = parts.enter_context(running(folder("cut-off"), probing({"c": CUT_FOR_12["icmp"]}, CUT_CANARY)))
        stopped = parts.enter_context(running(folder("stopped"), probing({"c": CUT_FOR_12["tcp"]}, [])))
        for monitor, names in ((sound, [*CUT_FOR_12, "blackbox"]), (cut_off, "c"), (stopped, "c")):
            for name in names:
                eventually(lambda: monitor.value("availmon_state", connection=name) == 1)  # noqa: B023

        cut = int(time.time()) + 4
        far.cut(["192.0.2.2", "2001:db8::2"], cut, cut + 12)
        far.cut(["192.0.2.3"], cut, cut + 9)
        time.sleep(cut + 0.5 - time.time())
        stopped.process.send_signal(signal.SIGSTOP)
        time.sleep(cut + 9 - time.time())
        cut_off_then = cut_off.http.get("/readyz"), cut_off.metrics()
        time.sleep(cut + 12.5 - time.time())
        stopped.process.send_signal(signal.SIGCONT)
        start, end = cut - 2, cut + 22
        time.sleep(end + 4 - time.time())
        eventually(lambda: not sound.report(start, end)["connections"]["blackbox"]["unknown_seconds"])
        rows = {monitor: monitor.report(start, end)["connections"] for monitor in (sound, cut_off, stopped)}
        return SimpleNamespace(
            cut=time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(cut)),
            rows=rows[sound],
            log=sound.log,
            cut_off=rows[cut_off]["c"],
            cut_off_then=cut_off_then,
            stopped=rows[stopped]["c"],
            stopped_log=stopped.log,
        )


def seconds(row):
    return tuple(row[f"{name}_seconds"] for name in ("available", "unavailable", "unknown"))


@pytest.mark.parametrize("name", CUT_FOR_12)
def test_a_cut_of_12_seconds_reads_as_12(run, name):
    assert seconds(run.rows[name]) == (12, 12, 0)
    assert [outage["start"] for outage in run.rows[name]["outage_log"]] == [run.cut]


def test_it_also_does_through_blackbox_exporter_and_prometheus(run):
    assert seconds(run.rows["blackbox"]) == (12, 12, 0)


def test_a_cut_of_9_seconds_is_no_outage(run):
    assert seconds(run.rows["cut for 9"]) == (24, 0, 0)


def test_a_stopped_prober_is_unknown_time(run):
    _, unavailable, unknown = seconds(run.stopped)
    assert unavailable == 0
    assert 11 <= unknown <= 13
    assert "it stalled" in run.stopped_log


def test_a_prober_whose_canaries_are_silent_is_unknown_time_and_says_so(run):
    assert seconds(run.cut_off) == (12, 0, 12)
    ready, metrics = run.cut_off_then
    assert (ready.status_code, "none of its canaries answers" in ready.text) == (503, True)
    assert metrics.value("availmon_prober_trouble", cause="canaries") == 1


def test_a_probe_that_cannot_leave_is_unknown_time_with_a_warning(run):
    assert seconds(run.rows["no route"]) == (0, 0, 24)
    assert "no route: Network is unreachable" in run.log


def test_a_page_that_is_refused_is_downtime_with_a_warning(run):
    assert seconds(run.rows["not found"]) == (0, 24, 0)
    assert "not found: status 404" in run.log
