"""Status records from a capture of frame-relay links."""

from collections.abc import Iterable, Iterator

from monitor.config.lmi import Lmi
from monitor.config.reading import ReadOptions
from monitor.doubts import Doubt
from monitor.formats.items import Decoded, Item, Unrelated, beyond_repair
from monitor.formats.lmi.link import Link, States
from monitor.formats.lmi.messages import STATUS, Message, decode_lmi, is_lmi
from monitor.formats.lmi.pcap import Capture, Interface, Packet
from monitor.formats.ports import Port, Ports
from monitor.parsing.text import UnreadableError

FRAME_RELAY = 107

NO_LMI = Doubt("capture_without_lmi", "it says nothing about any PVC; capture DLCI 0 or 1023 too")


def capture_records(
    chunks: Iterable[bytes], name: str, settings: Lmi, ports: Ports, options: ReadOptions
) -> Iterator[Item]:
    capture = Capture(chunks, name)
    links: dict[Interface, tuple[Port, Link]] = {}
    end = 0.0
    for packet in capture:
        end = packet.time
        if packet.interface.link_type != FRAME_RELAY or not is_lmi(packet.data):
            yield Unrelated()
            continue
        if packet.interface not in links:
            port = _port(capture, packet.interface, name, options)
            links[packet.interface] = port, Link(settings, ports.dlcis(port))
        port, link = links[packet.interface]
        origin = f"{name}, packet {packet.number}"
        try:
            message = _message(packet)
        except ValueError as error:
            yield beyond_repair(packet.data.hex(), origin, str(error))
            if packet.data[5] == STATUS:
                link.pass_over()
        else:
            yield from _records(link.receive(end, message), end, port, ports, origin)
    if capture.cut_short:
        yield beyond_repair("", f"{name}, at its end", "the capture ends in the middle of a packet")
    for port, link in links.values():
        due, states = link.close(end)
        yield from _records(states, due, port, ports, f"{name}, at its end")
    types = sorted({interface.link_type for interface in capture.interfaces})
    if FRAME_RELAY not in types:
        found = ", ".join(map(str, types)) or "none"
        raise UnreadableError(f"{name}: no frame-relay link (type {FRAME_RELAY}) in the capture; its types: {found}")
    if not links:
        NO_LMI.note(f"{name}: the capture holds no LMI messages")


def _message(packet: Packet) -> Message:
    # The PVCs that were cut off a full report would otherwise count as deleted.
    if not packet.whole:
        raise ValueError("the LMI message was cut at the snap length; capture whole frames")
    return decode_lmi(packet.data)


def _port(capture: Capture, interface: Interface, name: str, options: ReadOptions) -> Port:
    if len({each for each in capture.interfaces if each.link_type == FRAME_RELAY}) == 1:
        return Port(options.device, options.interface)
    if options.interface:
        raise UnreadableError(
            f"{name}: the capture has several links, so the `interface` option (--interface) cannot name its one"
        )
    return Port(options.device, interface.name or f"if{interface.number}")


def _records(states: States, time: float, link: Port, ports: Ports, origin: str) -> Iterator[Decoded]:
    for dlci, state in sorted(states.items()):
        port = link._replace(dlci=dlci)
        try:
            names = ports.find(port) or (port.name(),)
        except ValueError as error:
            raise UnreadableError(f"{origin}: {error}") from None
        for name in names:
            yield Decoded({"type": "status", "connection": name, "time": time, "state": state}, origin)
