"""`availmon reflect` and our STAMP packets, against tshark's reading of them."""

import ipaddress
import socket
import subprocess
import threading
import time
from random import Random

import dpkt
import pytest

from monitor.config.probes import Probes, parse_probe
from monitor.sources.probes.batches import address_of
from monitor.sources.probes.outcomes import Outcomes
from monitor.sources.probes.probe import Probe, Target
from monitor.sources.probes.reflector import Reflector
from monitor.sources.probes.stamp import StampProber, reflection
from tests.support.monitor import availmon
from tests.support.tools import free_port, need

PROBER = StampProber(Probes(), Outcomes())


def request(sequence=0):
    target = Target("c", parse_probe("stamp://127.0.0.1"), probes_sent=sequence)
    return PROBER.request(Probe(target, address_of(socket.AF_INET, ("127.0.0.1", 862)), time.time()))


@pytest.fixture
def reflector():
    port, stop = free_port(), threading.Event()
    server = Reflector([f"127.0.0.1:{port}"], [ipaddress.ip_network("127.0.0.0/30")])
    thread = threading.Thread(target=server.run, args=(stop.is_set,))
    thread.start()
    yield ("127.0.0.1", port)
    stop.set()
    thread.join()


def sender(host):
    client = socket.socket(type=socket.SOCK_DGRAM)
    client.bind((host, 0))
    client.settimeout(30)
    return client


def test_tshark_reads_the_answer_as_the_standard_has_it(reflector, tmp_path):
    packet, token = request(77)
    with sender("127.0.0.1") as client:
        client.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 99)
        client.sendto(packet, reflector)
        answer = client.recv(100)
    assert PROBER.token_of(answer) == PROBER.token_of(answer[:38]) == token
    udp = dpkt.udp.UDP(sport=862, dport=40_000, ulen=8 + len(answer), data=answer)
    with (tmp_path / "answer.pcap").open("wb") as file:
        dpkt.pcap.Writer(file).writepkt(bytes(dpkt.ethernet.Ethernet(data=dpkt.ip.IP(p=17, data=udp))))
    fields = [f"-etwamp.test.{name}" for name in ("sender_seq_number", "sender_ttl", "sender_timestamp", "timestamp")]
    command = [need("tshark"), "-r", file.name, "-d", "udp.port==862,twamp.test", "-Tfields", *fields]
    sequence, ttl, *times = subprocess.check_output(command, text=True, env={"TZ": "UTC"}).strip().split("\t")
    assert (sequence, ttl) == ("77", "99")
    for text in times:
        moment = time.strptime(text.partition(".")[0], "%b %d, %Y %H:%M:%S")
        assert time.gmtime(time.time() - 600) < moment <= time.gmtime()


def test_other_networks_get_no_answer(reflector, caplog):
    with sender("127.0.0.9") as stranger, sender("127.0.0.2") as known:
        for client in (stranger, known):
            client.sendto(request()[0], reflector)
        assert len(known.recv(100)) == 44
        stranger.setblocking(False)
        with pytest.raises(BlockingIOError):
            stranger.recv(100)
    assert "127.0.0.9 gets no answer" in caplog.text


def test_no_answer_is_longer_than_its_packet_or_is_answered_in_turn():
    random, now = Random(1), time.time()
    for size in [*range(60), 1_500, 65_000] * 20:
        answer = reflection(random.randbytes(size), now, now, 64)
        assert len(answer or b"") == (size if size >= 44 else 0)
        assert reflection(answer or b"", now, now, 64) is None


def test_a_wrong_network_is_named():
    assert "--allow: '10.0.0/8'" in availmon("reflect", "--allow", "10.0.0/8", status=2).stderr
