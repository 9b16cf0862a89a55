"""Finds each target's addresses, away from the prober's clock. While DNS fails, the last ones stand."""

import asyncio
import socket
import threading
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from monitor.sources.probes.batches import address_of
from monitor.sources.probes.probe import Address, Target

_REFRESH_SECONDS, _RETRY_SECONDS = 60, 5
_LOOKUPS_AT_ONCE = 16
MOST_ADDRESSES_OF_A_FAMILY = 8


def _lookup(host: str, port: int, flags: int = 0) -> list[Address]:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM, flags=flags)
    except OSError:
        return []
    return [address_of(family, socket_address) for family, _, _, _, socket_address in found]


async def keep_resolved(targets: Iterable[Target]) -> None:
    named: dict[tuple[str, int], list[Target]] = defaultdict(list)
    for target in targets:
        place = (target.endpoint.host, target.endpoint.port)
        if literal := _lookup(*place, socket.AI_NUMERICHOST):
            target.addresses = literal
        else:
            named[place].append(target)
    room = asyncio.Semaphore(_LOOKUPS_AT_ONCE)
    await asyncio.gather(*(_follow(*place, alike, room) for place, alike in named.items()))


async def _follow(host: str, port: int, targets: list[Target], room: asyncio.Semaphore) -> None:
    while True:
        async with room:
            found = dict.fromkeys(await _in_background(host, port))
        by_family = ([each for each in found if each.family == family] for family in (socket.AF_INET, socket.AF_INET6))
        chosen = [each for alike in by_family for each in alike[:MOST_ADDRESSES_OF_A_FAMILY]]
        for target in targets:
            target.addresses = chosen or target.addresses
        await asyncio.sleep(_REFRESH_SECONDS if found else _RETRY_SECONDS)


async def _in_background(host: str, port: int) -> list[Address]:
    """On a thread that nobody joins, so that a silent DNS server cannot hold up a reload or the monitor's exit."""
    loop, done, found = asyncio.get_running_loop(), asyncio.Event(), list[Address]()

    def look() -> None:
        found.extend(_lookup(host, port))
        with suppress(RuntimeError):  # The loop has closed.
            loop.call_soon_threadsafe(done.set)

    threading.Thread(target=look, name="probe names", daemon=True).start()
    await done.wait()
    return found
