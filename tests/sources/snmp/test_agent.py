import asyncio
import socket
import threading

import pytest

from monitor.config.snmp import Snmp
from monitor.sources.snmp.agent import Agent, AgentError


def element(tag, *contents):
    body = b"".join(contents)
    return bytes([tag, len(body)]) + body


def answer(request, bindings):
    """With the request's own version, community and id, which are short enough to be found by their lengths."""
    pdu = 7 + request[6]
    request_id = request[pdu + 2 : pdu + 4 + request[pdu + 3]]
    no_error = element(2, b"\0") * 2
    return element(0x30, request[2:pdu], element(0xA2, request_id, no_error, element(0x30, bindings)))


UPTIME = element(6, bytes([43, 6, 1, 2, 1, 1, 3, 0]))


@pytest.mark.parametrize(
    "bindings",
    [
        element(0x30),
        element(0x30, UPTIME),
        element(0x30, UPTIME, b"\x43\x82"),
        element(0x30, UPTIME, b"\x1f\x81"),
        element(0x30, element(6), element(0x43, b"\1")),
        element(0x30, UPTIME, element(4, b"text")),
    ],
)
def test_a_damaged_answer_fails_that_request_and_no_later_one(bindings):
    sound = element(0x30, UPTIME, element(0x43, b"\7"))

    def serve():
        for each in (bindings, sound):
            request, sender = server.recvfrom(1_500)
            server.sendto(answer(request, each), sender)

    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        device = {"address": f"127.0.0.1:{server.getsockname()[1]}", "community": "c"}
        settings = Snmp.model_validate({"timeout": 60, "retries": 0, "devices": {"r1": device}})
        agent = Agent(settings.devices["r1"], settings)
        threading.Thread(target=serve, daemon=True).start()
        with pytest.raises(AgentError):
            asyncio.run(agent.get())
        assert asyncio.run(agent.get()).uptime.ticks == 7
