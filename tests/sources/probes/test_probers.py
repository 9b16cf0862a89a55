"""Each kind of prober against real sockets, and the troubles that must never read as a loss."""

import asyncio
import json
import socket
import struct
import time
from random import Random

import pytest

from monitor.config.probes import Probes, parse_probe
from monitor.sources.probes import backlog, batches, datagrams
from monitor.sources.probes.names import keep_resolved
from monitor.sources.probes.outcomes import Outcomes
from monitor.sources.probes.probe import Probe, Target, Trouble
from monitor.sources.probes.source import PROBERS
from tests.support.monitor import COMMAND, Monitor, availmon, write_config
from tests.support.namespaces import two_hosts
from tests.support.tools import eventually, need


@pytest.fixture
def near():
    with two_hosts() as (host, _), host.entered():
        yield host


async def probed(url, count=1, prepare=lambda prober, probes: None, **settings):
    """Whether each probe that gave a record was answered, and how many were void for each cause."""
    outcomes, target = Outcomes(), Target("c", parse_probe(url))
    resolving = asyncio.create_task(keep_resolved([target]))
    while not target.addresses:
        await asyncio.sleep(0.01)
    resolving.cancel()
    prober = PROBERS[target.endpoint.scheme](Probes(**settings), outcomes)
    probes = [Probe(target, target.addresses[0], time.time()) for _ in range(count)]
    prepare(prober, probes)
    prober.send(probes)
    records = []
    async with asyncio.timeout(30):
        while len(records) + outcomes.voided.total() < count:
            await asyncio.sleep(0.01)
            prober.expire(time.time())
            records += outcomes.take(time.time())
    prober.close()
    return [record["replied"] for record in records], +outcomes.voided


@pytest.mark.parametrize("calls", [batches.PlainSocket, batches.BatchSocket])
@pytest.mark.parametrize("groups", ["1 0", "0 0"], ids=["raw", "datagram"])
@pytest.mark.parametrize("host", ["192.0.2.2", "[2001:db8::2]", "localhost"])
def test_icmp_is_answered_on_either_kind_of_socket(near, monkeypatch, host, groups, calls):
    monkeypatch.setattr(datagrams, "BatchSocket", calls)
    with open("/proc/sys/net/ipv4/ping_group_range", "w") as setting:
        setting.write(groups)
    # The first has the neighbour's address looked up, behind which only a few packets may queue.
    assert asyncio.run(probed(f"icmp://{host}", timeout=20)) == ([True], {})
    assert asyncio.run(probed(f"icmp://{host}", 300, timeout=20)) == ([True] * 300, {})


def test_replies_that_overflow_the_buffer_are_no_loss(near):
    def shrink(prober, probes):
        prober._socket(socket.AF_INET).socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)

    replied, void = asyncio.run(probed("icmp://127.0.0.1", 100, shrink))
    assert set(replied) <= {True}
    assert void == {Trouble.BUFFER: 100 - len(replied)}


def test_a_probe_that_our_own_firewall_stops_is_no_loss(near):
    rules = "table inet own {\nchain out {\ntype filter hook output priority 0\nip daddr 192.0.2.2 drop\n}\n}\n"
    near.run("nft", "--file", "-", input=rules)
    assert asyncio.run(probed("stamp://192.0.2.2", 3)) == ([], {Trouble.SEND: 3})


def test_without_permission_time_is_unknown_and_the_cure_is_named(near, tmp_path):
    monitor = Monitor(write_config(tmp_path, {"connections": [{"id": "c", "probe": "icmp://127.0.0.1"}]}))
    monitor.command = (need("setpriv"), "--bounding-set=-net_raw", "--inh-caps=-net_raw", *COMMAND)
    try:
        monitor.start()
        eventually(lambda: "net.ipv4.ping_group_range" in monitor.http.get("/readyz").text)
        metrics = monitor.metrics()
    finally:
        monitor.kill()
    assert metrics.value("availmon_state", connection="c") == 2
    assert metrics.value("availmon_probes_void_total", cause="permission") > 0
    assert metrics.value("availmon_probes_total", outcome="lost") == 0


def test_a_server_that_accepts_and_resets_at_once_has_replied():
    async def ask():
        def accept_and_reset(_, probes):
            def reset():
                for _ in probes:
                    accepted, _ = server.accept()
                    accepted.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    accepted.close()

            # Before the prober has looked.
            asyncio.get_running_loop().call_soon(reset)

        with socket.create_server(("127.0.0.1", 0)) as server:
            return await probed(f"tcp://127.0.0.1:{server.getsockname()[1]}", 5, accept_and_reset)

    assert asyncio.run(ask()) == ([True] * 5, {})


def test_while_nothing_can_be_stored_only_changes_of_state_take_room(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_HELD_RECORDS", 3)
    held = backlog.Backlog()

    def hold(seconds, replied):
        return held.hold([{"connection": "c", "time": second, "replied": replied} for second in seconds], {"c": 1})

    assert [hold(range(1_000), True), hold(range(1_000, 1_012), False), hold(range(1_012, 2_000), True)] == [0, 0, 0]
    assert hold(range(2_000, 2_005), False) == 5
    assert [(each["time"], each["seconds"]) for each in held.take()] == [(0, 1_000), (1_000, 12), (1_012, 988)]


def test_a_closed_port_is_a_loss():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert asyncio.run(probed(f"tcp://127.0.0.1:{closed.getsockname()[1]}")) == ([False], {})


@pytest.mark.parametrize(
    ("answer", "replied"),
    [
        (b"HTTP/1.1 204 No Content\r\n\r\n", True),
        (b"HTTP/1.0 302\r\nLocation: http://elsewhere.invalid/\r\n\r\n", True),
        (b"HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\n\r\nHTTP/1.1 200 OK\r\n\r\n", True),
        (b"HTTP/1.1 503 Service Unavailable\r\n\r\n", False),
        (b"HTTP/1.1 100 Continue\r\n", False),
        (b"SSH-2.0-OpenSSH\r\n", False),
        (b"x" * 100_000, False),
        (b"", False),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_http_is_answered_by_a_status_below_400(answer, replied):
    requests = []

    async def serve(reader, writer):
        requests.append(await reader.readline())
        await reader.readuntil(b"\r\n\r\n")
        writer.write(answer)
        writer.close()

    async def ask():
        async with await asyncio.start_server(serve, "127.0.0.1") as site:
            return await probed(f"http://127.0.0.1:{site.sockets[0].getsockname()[1]}/a b/ü?x=1", http_timeout=20)

    assert asyncio.run(ask()) == ([replied], {})
    assert requests == [b"GET /a%20b/%C3%BC?x=1 HTTP/1.1\r\n"]


@pytest.mark.parametrize("scheme", ["icmp", "stamp"])
def test_no_stray_packet_passes_for_a_reply(scheme):
    random, prober = Random(1), PROBERS[scheme](Probes(), Outcomes())
    address = batches.address_of(socket.AF_INET, ("127.0.0.1", 862))
    request, token = prober.request(Probe(Target("c", parse_probe(f"{scheme}://127.0.0.1")), address, time.time()))
    strays = [request, *(random.randbytes(random.randrange(100)) for _ in range(5_000))]
    assert token not in map(prober.token_of, strays)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("192.0.2.1", "is not a probe: write icmp://HOST"),
        ("udp://192.0.2.1", "is not a probe"),
        ("icmp://2001:db8::1", "in [brackets]"),
        ("icmp://192.0.2.1:7", "ICMP has none"),
        ("icmp://192.0.2.0/24", "has a path"),
        ("tcp://192.0.2.1", "needs a port"),
        ("tcp://192.0.2.1:70000", "is not a probe"),
        ("http://a/\r\nHost: b", "control character"),
        ("https://me:secret@a/", "cannot hold a user name or a password"),
    ],
)
def test_a_wrong_url_is_refused_with_its_cause(url, cause):
    with pytest.raises(ValueError, match=cause.replace("[", r"\[")) as refusal:
        parse_probe(url)
    assert "secret" not in str(refusal.value)


def test_any_text_is_a_probe_or_is_refused():
    random, pieces = (
        Random(2),
        ["icmp", "tcp", "https", "://", ":", "[", "]", "::1", "a", ".", "80", "/", "?", "ü", " "],
    )
    read = []
    for _ in range(20_000):
        try:
            read.append(parse_probe(random.choice(["", "http://"]) + "".join(random.choices(pieces, k=5))))
        except ValueError as refusal:
            assert "probe" in str(refusal) or " has " in str(refusal) or " needs " in str(refusal)
    assert read
    assert all(f"{each.host}{each.path}".isascii() and " " not in each.host + each.path for each in read)


def test_a_url_on_the_command_line_is_a_connection_with_no_file(tmp_path):
    monitor = Monitor(tmp_path / "none.yaml", cwd=tmp_path)
    url = f"tcp://{monitor.address}"
    monitor.arguments = ("--probe", url)
    try:
        monitor.start()
        eventually(lambda: monitor.value("availmon_availability_ratio", connection=url, window="month") == 1)
    finally:
        monitor.kill()
    now = int(time.time())
    report = availmon("report", "--from", now - 600, "--to", now, "--format", "json", cwd=tmp_path).stdout
    assert json.loads(report)["connections"][0]["criteria"]["loopback"]["enter"] == 10
    refusal = availmon("run", "--probe", "http://127.0.0.1/?key=hush", status=2, cwd=tmp_path).stderr
    assert ("a query may hold a secret" in refusal, "hush" in refusal) == (True, False)
    assert "--probe: 'ftp://a' is not a probe" in availmon("run", "--probe", "ftp://a", status=2, cwd=tmp_path).stderr
