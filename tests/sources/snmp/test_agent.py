import asyncio
import random
import socket
import threading
from contextlib import closing, contextmanager, suppress

import pytest
from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto.api import v2c
from pysnmp.proto.mpmod.rfc3412 import SNMPv3Message
from pysnmp.proto.secmod.rfc3414.service import UsmSecurityParameters

from monitor.config.snmp import Snmp
from monitor.sources.snmp import mibs
from monitor.sources.snmp.agent import Agent, AgentError
from monitor.sources.snmp.security import NotBelievedError
from tests.formats.fuzzing import damaged
from tests.sources.snmp.support import COMMUNITY, USERS, snmpd
from tests.support.tools import free_port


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


def agent_at(address, user=None, timeout=60):
    credentials = {"user": user} | USERS[user][1] if user else {"community": COMMUNITY}
    settings = Snmp.model_validate(
        {"timeout": timeout, "retries": 0, "devices": {"r1": {"address": address} | credentials}}
    )
    return closing(Agent(settings.devices["r1"], settings))


@contextmanager
def relay(address, alter):
    """Between the monitor and a real agent. `alter(request, answer)` gives what the monitor gets, or None."""

    def serve():
        while (received := front.recvfrom(65_535))[0]:
            back.send(received[0])
            if (answer := alter(received[0], back.recv(65_535))) is not None:
                front.sendto(answer, received[1])

    with socket.socket(type=socket.SOCK_DGRAM) as front, socket.socket(type=socket.SOCK_DGRAM) as back:
        front.bind(("127.0.0.1", 0))
        back.connect(("127.0.0.1", int(address.partition(":")[2])))
        back.settimeout(60)
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield f"127.0.0.1:{front.getsockname()[1]}"
        finally:
            front.sendto(b"", front.getsockname())
            thread.join()


def without_a_password(flags, signature):
    """Answers as an agent would that knows the user's name, and no more."""

    def alter(_, answer):
        message = decoder.decode(answer, asn1Spec=SNMPv3Message())[0]
        parameters = decoder.decode(bytes(message["msgSecurityParameters"]), asn1Spec=UsmSecurityParameters())[0]
        if not parameters["msgUserName"]:
            return answer
        response, scoped = v2c.ResponsePDU(), message["msgData"]["plaintext"]
        v2c.apiPDU.set_defaults(response)
        v2c.apiPDU.set_request_id(response, int(message["msgGlobalData"]["msgID"]))
        v2c.apiPDU.set_varbinds(response, [(mibs.SYS_UP_TIME, v2c.TimeTicks(7))])
        scoped["contextEngineId"], scoped["contextName"] = bytes(parameters["msgAuthoritativeEngineId"]), b""
        scoped["data"].setComponentByType(response.tagSet, response)
        parameters["msgAuthenticationParameters"] = signature
        message["msgGlobalData"]["msgFlags"], message["msgSecurityParameters"] = flags, encoder.encode(parameters)
        return encoder.encode(message)

    return alter


@pytest.mark.parametrize(
    ("flags", "signature"), [(b"\0", b""), (b"\1", b""), (b"\1", b"twelve bytes"), (b"\1", bytes(12))]
)
@pytest.mark.parametrize("user", ["signed", "usual"])
def test_an_agent_that_knows_no_password_is_not_believed(tables, user, flags, signature):
    with relay(tables.address, without_a_password(flags, signature)) as address:
        with agent_at(address, user) as agent, pytest.raises(AgentError, match="not signed"):
            asyncio.run(agent.get())
        if not flags[0]:
            with agent_at(address, "plain") as agent:
                assert asyncio.run(agent.get()).uptime.ticks == 7


@pytest.mark.parametrize("user", [None, "signed", "usual"])
def test_a_damaged_or_repeated_answer_is_refused_and_a_signed_one_is_never_misread(tables, user):
    tables.serve({mibs.SYS_UP_TIME: ("timeticks", 7)})
    answers, chance = [], random.Random(3)
    with (
        relay(tables.address, lambda _, answer: answers.append(answer) or answer) as address,
        agent_at(address, user) as agent,
    ):
        asyncio.run(agent.get())
    spec = SNMPv3Message() if user else v2c.Message()
    message = decoder.decode(answers[-1], asn1Spec=spec)[0]
    number = int(message["msgGlobalData"]["msgID"] if user else v2c.apiMessage.get_pdu(message)["request-id"])
    assert agent._values_in(answers[-1], number) == {mibs.SYS_UP_TIME: 7}
    assert agent._values_in(answers[-1], number + 1) is None
    # With no signature, damage may also turn the answer into a refusal.
    refusals = (NotBelievedError,) if user else (NotBelievedError, AgentError)
    for _ in range(300):
        with suppress(*refusals):
            values = agent._values_in(damaged(answers[-1], chance), number)
            assert not user or values in (None, {mibs.SYS_UP_TIME: 7})


def test_after_an_agent_restarts_with_another_engine_id_it_is_asked_anew(tmp_path):
    port = free_port()
    with agent_at(f"127.0.0.1:{port}", "usual") as agent:
        for name in ("first", "second"):
            (tmp_path / name).mkdir()
            with snmpd(tmp_path / name, [], port):
                assert asyncio.run(agent.get()).uptime.ticks >= 0


def too_big(request, answer):
    if len(answer) <= 484:
        return answer
    response = v2c.apiMessage.get_response(decoder.decode(request, asn1Spec=v2c.Message())[0])
    v2c.apiPDU.set_error_status(v2c.apiMessage.get_pdu(response), "tooBig")
    return encoder.encode(response)


@pytest.mark.parametrize(
    "alter",
    [too_big, lambda request, answer: too_big(request, answer) if len(request) <= 484 else None],
    ids=["says so", "drops"],
)
def test_an_agent_that_takes_only_484_bytes(tables, alter):
    column = f"{mibs.RTT_TAG}.1000000"
    names = {f"{column}.{number}": f"a rather long name, the number {number}" for number in range(1, 61)}
    tables.serve({mibs.SYS_UP_TIME: ("timeticks", 7)} | {oid: ("string", name) for oid, name in names.items()})

    async def read():
        answers = await agent.get_each([[oid] for oid in names])
        return [each.values[oid] for oid, each in zip(names, answers, strict=True)], await agent.walk(column)

    with relay(tables.address, alter) as address, agent_at(address, timeout=3) as agent:
        got, walked = asyncio.run(read())
    assert got == list(walked.values()) == [name.encode() for name in names.values()]


def test_a_request_that_cannot_be_encoded_fails_that_poll_alone(tables):
    device = {"address": tables.address, "user": "é" * 32}
    settings = Snmp.model_validate({"timeout": 60, "retries": 0, "devices": {"r1": device}})
    with closing(Agent(settings.devices["r1"], settings)) as agent, pytest.raises(AgentError, match="user"):
        asyncio.run(agent.get())
