"""Which device a line is from, among all the hosts that it names."""

from collections.abc import Sequence
from typing import NamedTuple

from monitor.formats.ports import Ports
from monitor.formats.syslog.header import Host, is_address


class Sender(NamedTuple):
    device: str | None
    # A known device that passed the line on, or else is the same device under another name.
    relay: str | None = None


def sender_of(hosts: Sequence[Host], option: str | None, address: str | None, ports: Ports) -> Sender:
    """`option` is the input's `device`, and `address` is where the line came from. The innermost host is meant."""
    candidates = list(reversed(hosts))
    if option and not any(host.sure for host in hosts):
        candidates.append(Host(option))
    elif address:
        candidates.append(Host(address))
    strangers: list[str] = []
    for host in candidates:
        if ports.knows(host.name):
            device = ports.device([host.name]) or host.name
            # A name and an address may be those of one device. Two names, or two addresses, are two devices.
            other = next((each for each in strangers if is_address(each) == is_address(device)), None)
            return Sender(other, device) if other else Sender(device)
        if host.sure:
            strangers.append(host.name)
    return Sender(strangers[0] if strangers else None)
