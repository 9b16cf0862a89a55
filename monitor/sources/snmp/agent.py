"""Requests to one device's agent."""

import asyncio
import socket
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from ipaddress import ip_address
from typing import Any, NamedTuple, TypeVar

from gufo import snmp
from gufo.snmp.aio import SnmpSession

from monitor.config.snmp import Device, Snmp, agent_address
from monitor.sources.snmp import mibs
from monitor.sources.snmp.uptime import Uptime

# Few enough for an answer to fit into one Ethernet frame.
_OIDS_AT_ONCE = 24
_REPETITIONS = 25
MAX_ROWS = 100_000

_AUTH_KEYS = {
    "md5": snmp.Md5Key,
    "sha": snmp.Sha1Key,
    "sha224": snmp.Sha224Key,
    "sha256": snmp.Sha256Key,
    "sha384": snmp.Sha384Key,
    "sha512": snmp.Sha512Key,
}
_PRIVACY_KEYS = {"des": snmp.DesKey, "aes": snmp.Aes128Key, "aes192": snmp.Aes192Key, "aes256": snmp.Aes256Key}

T = TypeVar("T")


class AgentError(Exception):
    """Its text says why, and holds no secret."""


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
        self._session: SnmpSession | None = None
        self.ip: str | None = None
        with suppress(ValueError):
            self.ip = str(ip_address(self._host))
        self.uptime: Uptime | None = None
        # How often the agent was found to have started again, and how often that or a step of our clock was found.
        self.restarts = self.breaks = 0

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
        self._session = None

    async def get(self, oids: Iterable[str] = ()) -> Answer:
        """One request."""
        wanted = list(dict.fromkeys([mibs.SYS_UP_TIME, *oids]))

        async def ask(session: SnmpSession) -> Answer:
            sent = time.monotonic()
            values = await session.get_many(wanted)
            now = time.monotonic()
            # A refusal reads as if every instance were missing. The uptime tells the two apart.
            if not isinstance(ticks := values.get(mibs.SYS_UP_TIME), int):
                raise AgentError("it refuses the request, or its view lacks sysUpTime")
            half = (now - sent) / 2
            return Answer(values, Uptime(ticks, time.time() - half, now - half, now - sent))

        answer = await self._request(ask)
        if self.uptime:
            restarted = answer.uptime.restarted_since(self.uptime)
            self.restarts += restarted
            self.breaks += restarted or answer.uptime.our_clock_stepped_since(self.uptime)
        self.uptime = answer.uptime
        return answer

    async def get_each(self, groups: Sequence[Sequence[str]]) -> list[Answer]:
        """An answer for each group, in as few requests as may be. A group is read at one moment."""
        answers: list[Answer] = []
        while len(answers) < len(groups):
            first = last = len(answers)
            oids = list(groups[first])
            while last + 1 < len(groups) and len(oids) + len(groups[last + 1]) <= _OIDS_AT_ONCE:
                last += 1
                oids += groups[last]
            answers += [await self.get(oids)] * (last + 1 - first)
        return answers

    async def walk(self, column: str, first_only: bool = False) -> dict[str, Any]:
        """The values by their index."""

        async def ask(session: SnmpSession) -> dict[str, Any]:
            rows: dict[str, Any] = {}
            async for oid, value in session.getbulk(column, 1 if first_only else _REPETITIONS):
                index = oid.removeprefix(f"{column}.")
                if index in rows or len(rows) >= MAX_ROWS:
                    raise AgentError(f"its table {column} runs in a circle, or has over {MAX_ROWS:,} rows")
                rows[index] = value
                if first_only:
                    break
            return rows

        return await self._request(ask)

    async def _request(self, ask: Callable[[SnmpSession], Awaitable[T]]) -> T:
        for _ in range(self._retries + 1):
            try:
                return await ask(self._session or await self._open())
            except TimeoutError:
                secret = "user, passwords or protocols are" if self._device.user else "community is"
                cause = f"no answer from {self._device.address}; an agent is also silent if the {secret} wrong"
            except snmp.SnmpAuthError:
                cause = "it does not accept the user, the passwords or the protocols"
            except ConnectionRefusedError:
                cause = f"nothing listens on {self._device.address}"
            except OSError as error:
                cause = f"{self._device.address} cannot be reached ({error.strerror or error})"
            except BaseException as error:
                # Some damaged answers make the library's decoder panic, and that has no class to catch it by.
                is_panic = type(error).__name__ == "PanicException"
                if not (is_panic or isinstance(error, snmp.SnmpError | RuntimeError | ValueError)):
                    raise
                cause = "its answer cannot be read"
            # A new session also learns an SNMPv3 engine's new time after a restart.
            self.close()
        raise AgentError(cause)

    async def _open(self) -> SnmpSession:
        community = self._device.community
        session = SnmpSession(
            await self.resolve(),
            self._port,
            community=community.get_secret_value() if community else "",
            user=_user(self._device),
            timeout=self._timeout,
        )
        await session.refresh()
        self._session = session
        return session


def _user(device: Device) -> snmp.User | None:
    if device.user is None:
        return None
    auth, privacy = device.auth, device.privacy
    auth_key = _AUTH_KEYS[auth.protocol](auth.password.get_secret_value().encode()) if auth else None
    if privacy is None:
        return snmp.User(device.user, auth_key=auth_key)
    return snmp.User(
        device.user,
        auth_key=auth_key,
        priv_key=_PRIVACY_KEYS[privacy.protocol.removesuffix("c")](privacy.password.get_secret_value().encode()),
        key_expansion=snmp.KeyExpansion.Cisco if privacy.protocol.endswith("c") else snmp.KeyExpansion.Blumenthal,
    )
