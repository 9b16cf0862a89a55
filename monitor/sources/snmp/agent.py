"""Requests to one device's agent."""

import asyncio
import secrets
import socket
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from ipaddress import ip_address
from typing import Any, NamedTuple

from pyasn1.error import PyAsn1Error
from pysnmp.proto.api import v2c

from monitor.config.snmp import Device, Snmp, agent_address
from monitor.sources.snmp import mibs
from monitor.sources.snmp.security import (
    LARGEST_DATAGRAM,
    AskAgainError,
    NotBelievedError,
    Values,
    security_of,
    values_of,
)
from monitor.sources.snmp.uptime import Uptime

# Few enough for an answer to fit into one Ethernet frame.
_OIDS_AT_ONCE = 25
# A request of so many fits the 484 bytes that every agent must take (RFC 3417, 3.2).
_OIDS_THAT_ALWAYS_FIT = 8
_TOO_BIG = 1
# One to learn the engine id, one for its time, and the request itself.
_MOST_STEPS = 3
MAX_ROWS = 100_000


class AgentError(Exception):
    """Its text says why, and holds no secret."""


class _NoAnswerError(AgentError):
    pass


class _TooBigError(AgentError):
    pass


class _Reply(NamedTuple):
    values: Values
    # By our own clock.
    sent: float
    received: float


class Answer(NamedTuple):
    """An instance that the agent lacks is left out of `values`."""

    values: dict[str, Any]
    uptime: Uptime

    def number(self, oid: str | None) -> int | None:
        value = self.values.get(oid or "")
        return value if isinstance(value, int) else None


def text_of(value: object) -> str:
    return value.decode("utf-8", "replace").strip("\0 ") if isinstance(value, bytes) else ""


class Agent:
    def __init__(self, device: Device, settings: Snmp) -> None:
        self._device, self._timeout, self._retries = device, settings.timeout, settings.retries
        self._host, self._port = agent_address(device.address)
        self._security = security_of(device)
        self._socket: socket.socket | None = None
        # These fall for an agent that takes only small messages.
        self._oids_at_once = self._repetitions = _OIDS_AT_ONCE
        self.ip: str | None = None
        with suppress(ValueError):
            self.ip = str(ip_address(self._host))
        self.uptime: Uptime | None = None
        # How often the agent was found to have started again, and how often that or a step of our clock was found.
        self.restarts = self.breaks = 0
        # The sum of those steps, in seconds, until the next poll has allowed for them.
        self.clock_steps = 0.0

    async def resolve(self) -> str:
        try:
            self.ip = str(ip_address(self._host))
        except ValueError:
            try:
                found = await asyncio.get_running_loop().getaddrinfo(self._host, None, type=socket.SOCK_DGRAM)
                self.ip = str(found[0][4][0])
            except (OSError, UnicodeError):
                # A name server's trouble need not cost a measurement.
                if self.ip is None:
                    raise AgentError(f"the name {self._host} cannot be resolved") from None
        return self.ip

    def close(self) -> None:
        """Between polls, so that a thousand devices do not take a thousand sockets."""
        if self._socket:
            self._socket.close()
        self._socket = None

    async def get(self, oids: Iterable[str] = ()) -> Answer:
        """One request, unless that is too much for the agent."""
        wanted = [oid for oid in dict.fromkeys(oids) if oid != mibs.SYS_UP_TIME]
        if len(wanted) <= self._oids_at_once:
            try:
                return self._answer(await self._request(v2c.GetRequestPDU, [mibs.SYS_UP_TIME, *wanted]))
            except (_TooBigError, _NoAnswerError) as error:
                # An agent drops a request that is too long without a word.
                if len(wanted) <= (1 if isinstance(error, _TooBigError) else _OIDS_THAT_ALWAYS_FIT):
                    raise
                if isinstance(error, _NoAnswerError):
                    await self.get()
                self._oids_at_once = len(wanted) // 2
        first, rest = [await self.get(part) for part in (wanted[: len(wanted) // 2], wanted[len(wanted) // 2 :])]
        return Answer(first.values | rest.values, first.uptime)

    def _answer(self, reply: _Reply) -> Answer:
        if not isinstance(ticks := reply.values.get(mibs.SYS_UP_TIME), int):
            raise AgentError("its view lacks sysUpTime")
        middle = (reply.sent + reply.received) / 2
        uptime = Uptime(ticks, time.time() - (time.monotonic() - middle), middle, reply.received - reply.sent)
        if self.uptime:
            restarted, step = uptime.restarted_since(self.uptime), uptime.our_clocks_step_since(self.uptime)
            self.restarts += restarted
            self.breaks += restarted or bool(step)
            self.clock_steps += step
        self.uptime = uptime
        return Answer(reply.values, uptime)

    async def get_each(self, groups: Sequence[Sequence[str]]) -> list[Answer]:
        """An answer for each group, in as few requests as may be. A group is read at one moment."""
        answers: list[Answer] = []
        while len(answers) < len(groups):
            first = last = len(answers)
            oids = list(groups[first])
            while last + 1 < len(groups) and len(oids) + len(groups[last + 1]) <= self._oids_at_once:
                last += 1
                oids += groups[last]
            answers += [await self.get(oids)] * (last + 1 - first)
        return answers

    async def walk(self, column: str, first_only: bool = False) -> dict[str, Any]:
        """The values by their index."""
        rows: dict[str, Any] = {}
        last = column
        while True:
            repetitions = 1 if first_only else self._repetitions
            try:
                values = (await self._request(v2c.GetBulkRequestPDU, [last], repetitions)).values
            except _TooBigError:
                if repetitions == 1:
                    raise
                self._repetitions = repetitions // 2
                continue
            for last, value in values.items():
                if (index := last.removeprefix(f"{column}.")) == last:
                    return rows
                if index in rows or len(rows) >= MAX_ROWS:
                    raise AgentError(f"its table {column} runs in a circle, or has over {MAX_ROWS:,} rows")
                rows[index] = value
            if first_only or not values:
                return rows

    async def _request(self, kind: Any, oids: Sequence[str], repetitions: int = 0) -> _Reply:
        request = kind()
        # The second and third fields of a bulk request are its non-repeaters and its repetitions.
        request[1], request[2] = 0, repetitions
        v2c.apiPDU.set_varbinds(request, [(oid, None) for oid in oids])
        for _ in range(self._retries + 1):
            try:
                return await self._exchange(request)
            except TimeoutError:
                secret = "user, passwords or protocols are" if self._device.user else "community is"
                cause = f"no answer from {self._device.address}; an agent is also silent if the {secret} wrong"
                failure: AgentError = _NoAnswerError(cause)
            except NotBelievedError as error:
                failure = AgentError(str(error))
            except PyAsn1Error:
                failure = AgentError("its user, engine id or time does not fit into a request")
            except ConnectionRefusedError:
                failure = AgentError(f"nothing listens on {self._device.address}")
            except OSError as error:
                failure = AgentError(f"{self._device.address} cannot be reached ({error.strerror or error})")
            # The device may have been replaced, and have another address or engine id.
            self.close()
            self._security = security_of(self._device)
        raise failure

    async def _exchange(self, request: Any) -> _Reply:
        channel, loop = self._socket or await self._open(), asyncio.get_running_loop()
        for _ in range(_MOST_STEPS):
            number = request["request-id"] = secrets.randbits(31)
            channel.send(self._security.wrap(request, number))
            sent = time.monotonic()
            with suppress(AskAgainError):
                async with asyncio.timeout(self._timeout):
                    while True:
                        data, received = await loop.sock_recv(channel, LARGEST_DATAGRAM), time.monotonic()
                        if (values := self._values_in(data, number)) is not None:
                            return _Reply(values, sent, received)
        raise NotBelievedError("it does not accept its own engine id or time")

    def _values_in(self, data: bytes, number: int) -> Values | None:
        try:
            if (answer := self._security.unwrap(data, number)) is None:
                return None
            if answer.tagSet != v2c.ResponsePDU.tagSet:
                raise ValueError
            status, values = answer["error-status"], values_of(v2c.apiPDU.get_varbinds(answer))
        except (AskAgainError, NotBelievedError):
            raise
        except Exception:
            # The decoder's errors are of many types, and their text may quote a community.
            raise NotBelievedError("its answer cannot be read") from None
        if status == _TOO_BIG:
            raise _TooBigError("even one value is too big for its answers")
        if status:
            raise AgentError(f"it refuses the request ({status.prettyPrint()})")
        return values

    async def _open(self) -> socket.socket:
        address = await self.resolve()
        self._socket = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.connect((address, self._port))
        return self._socket
