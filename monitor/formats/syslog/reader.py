"""Records from syslog lines.

An interface or controller that goes down is an alarm of its own on each connection that it carries, so it takes its
PVCs with it whatever their status says. What a line says depends on no other line. Whether its time can be believed
does, and so does whose it is if it names no host: such a line of a file waits until the lines that settle it are read.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

from monitor.config.reading import ReadOptions
from monitor.config.syslog import Syslog
from monitor.doubts import Doubt
from monitor.formats.items import Decoded, Envelope, Item, Rejected, Unrelated, beyond_repair
from monitor.formats.ports import Port, Ports
from monitor.formats.syslog.clock import Dating, DeviceClock, Times, times_of
from monitor.formats.syslog.header import Header, is_address, parse_header
from monitor.formats.syslog.patterns import Match, Patterns
from monitor.formats.syslog.senders import Sender, sender_of
from monitor.formats.syslog.stamps import Calendar, Years
from monitor.parsing import limits
from monitor.parsing.text import KEPT_BYTES, Block, LongLine, UnreadableError, lines_of

TOO_LONG = f"the syslog message is longer than the limit of {limits.size_text(limits.MAX_SYSLOG_BYTES)}"
_NO_HOST = "the line names no host, and others do; say whose it is with the `device` option (--device)"

# What is remembered of one input: devices, lines that wait for later ones, and lines that may come a second time.
_MOST_REMEMBERED = 100_000
# What an envelope keeps of a rejected line's neighbours.
_OUT_OF_ORDER, _AMONG_HOSTS = "out of order", "among hosts"

UNREAD_LINK = Doubt(
    "syslog_unread_link",
    "the line seems to tell of a link that went down, but no pattern reads it; "
    "add one to `syslog.patterns`, or list the line in `syslog.ignore`",
)
UNREAD_HEADER = Doubt(
    "syslog_unread_header", "that part of the header was not understood, so check the line's time and device"
)
UNKNOWN_SENDER = Doubt(
    "syslog_unknown_sender",
    "the line was not charged to the listed connection that it would fit, since its sender is not known to be that "
    "device; name the sender in `syslog.hosts`",
)
ASSUMED_YEAR = Doubt(
    "syslog_assumed_year",
    "the year follows from when the file was written; if it is wrong, set the `year` option (--year)",
    log_lines=1,
)
ASSUMED_HOST = Doubt(
    "syslog_assumed_host",
    "earlier lines named no host, and were taken for those of the only device that they fit; "
    "say whose they are with the `device` option (--device)",
)


class Arrival(NamedTuple):
    """`time` is when a live message was received, or when a file was last written."""

    time: float
    live: bool = False
    sender: str | None = None
    # Whether a pipe has nothing more to give for now.
    paused: Callable[[], bool] | None = None


@dataclass(slots=True)
class _Line:
    text: str
    origin: str
    arrival: Arrival
    header: Header
    sender: Sender
    matches: list[Match]
    # Each is set once it is known, or else says why the line has none.
    times: Times | str
    dating: Dating | str | None = None


@dataclass(slots=True)
class _Device:
    clock: DeviceClock
    waiting: deque[_Line] = field(default_factory=deque)
    # The times of those that wait behind the first, and are not starred.
    later: deque[Times] = field(default_factory=deque)


@dataclass
class _Input:
    """What the lines of one file, or all that arrive live, have shown so far."""

    devices: dict[str | None, _Device] = field(default_factory=dict)
    names_hosts: bool = False
    assumed_host: bool = False
    hostless: list[_Line] = field(default_factory=list)
    waiting: int = 0
    dated: dict[int, Dating] = field(default_factory=dict)


class SyslogReader:
    def __init__(self, settings: Syslog, ports: Ports, zone: str, options: ReadOptions | None = None) -> None:
        self._options = options = options or ReadOptions()
        self._ports = ports
        self._unlisted = settings.unlisted
        self._calendar = Calendar(settings.timezone or zone, settings.zones)
        self._patterns = Patterns(settings, options)
        self._live = _Input()
        self._year_noted = options.year is not None

    def read(self, blocks: Iterable[Block | LongLine], name: str, arrival: Arrival) -> Iterator[Item]:
        """The lines of a file, or of a message."""
        known = self._live if arrival.live else _Input()
        years = Years(self._options.year) if self._options.year else None
        try:
            for block in blocks:
                for line in lines_of([block]):
                    if isinstance(line, LongLine):
                        yield beyond_repair(line.start, f"{name}, line {line.line}", TOO_LONG)
                    elif text := line[1].strip("\0 \t"):
                        yield from self._take(text, f"{name}, line {line[0]}", arrival, known, years)
                held = known.waiting + len(known.hostless)
                if held > _MOST_REMEMBERED or (held and arrival.paused and arrival.paused()):
                    yield from self._settle(known)
        except UnreadableError:
            yield from self._settle(known)
            raise
        yield from self._settle(known)

    def line(self, text: str, origin: str, arrival: Arrival) -> list[Item]:
        """One line from the listener."""
        return [*self._take(text, origin, arrival, self._live), *self._settle(self._live)]

    def again(self, kept: Envelope, origin: str) -> list[Item]:
        """A line that was rejected, judged as it was among its neighbours."""
        known = _Input(names_hosts=_AMONG_HOSTS in kept.context)
        try:
            line = self._parsed(kept.text, origin, Arrival(kept.time, kept.live, kept.sender))
        except ValueError as error:
            return [Rejected(kept.packed(), origin, str(error))]
        if isinstance(line.times, Times):
            line.dating = DeviceClock(self._calendar).date(line.times, out_of_order=_OUT_OF_ORDER in kept.context)
        return self._items(line, known)

    def _parsed(self, text: str, origin: str, arrival: Arrival, years: Years | None = None) -> _Line:
        """Raises ValueError for a damaged message."""
        # RFC 5424 puts a byte-order mark before a message in UTF-8.
        text = text.replace("\xa0", " ").replace("\ufeff", "")
        header = parse_header(text, self._calendar.knows, self._ports.knows)
        if years:
            arrival = arrival._replace(time=years.follow(next(iter(header.stamps), None)) or arrival.time)
        sender = sender_of(header.hosts, self._options.device, arrival.sender, self._ports)
        times: Times | str
        try:
            times = times_of(header.stamps, self._calendar, arrival.time, arrival.live)
        except ValueError as error:
            times = str(error)
        return _Line(text, origin, arrival, header, sender, self._patterns.matches(text, header.end), times)

    def _take(self, text: str, origin: str, arrival: Arrival, known: _Input, years: Years | None = None) -> list[Item]:
        if len(text) > limits.MAX_SYSLOG_BYTES:
            return [beyond_repair(text[:KEPT_BYTES], origin, TOO_LONG)]
        try:
            line = self._parsed(text, origin, arrival, years)
        except ValueError as error:
            return [self._rejected(text, origin, arrival, str(error), [])]
        items: list[Item] = []
        if line.sender.device and not known.names_hosts and (line.header.stamps or line.matches):
            known.names_hosts = True
            if known.assumed_host:
                ASSUMED_HOST.note(f"{origin} names {line.sender.device}")
            items += self._release_hostless(known)
        if isinstance(line.times, str) or (line.times.starred and not line.matches):
            return items + self._dated(line, known)
        if len(known.devices) >= _MOST_REMEMBERED:
            items += self._settle(known)
            known.devices.clear()
        key = line.sender.device and line.sender.device.casefold()
        device = known.devices.get(key) or known.devices.setdefault(key, _Device(DeviceClock(self._calendar)))
        if device.waiting and not line.times.starred:
            device.later.append(line.times)
        device.waiting.append(line)
        known.waiting += 1
        return items + self._date_waiting(device, known, at_end=False)

    def _settle(self, known: _Input) -> list[Item]:
        """Decides on the lines that wait, since no more are coming for now."""
        items: list[Item] = []
        for device in list(known.devices.values()) if known.waiting else ():
            items += self._date_waiting(device, known, at_end=True)
        return items + self._release_hostless(known)

    def _date_waiting(self, device: _Device, known: _Input, at_end: bool) -> list[Item]:
        items: list[Item] = []
        while device.waiting:
            line = device.waiting[0]
            assert isinstance(line.times, Times)
            if not at_end and len(device.later) < 2 and device.clock.needs_later_lines(line.times):
                break
            line.dating = self._dating(line, line.times, device, known)
            device.waiting.popleft()
            known.waiting -= 1
            if device.later and device.waiting[0].times is device.later[0]:
                device.later.popleft()
            items += self._dated(line, known)
        return items

    def _dating(self, line: _Line, times: Times, device: _Device, known: _Input) -> Dating | str:
        # A relay may send a line twice. The second copy is no sign of a clock that fell back.
        own = line.header.stamps[-1] if line.header.stamps else None
        copy = hash((line.sender.device, own, line.text[line.header.end :]))
        if (first := known.dated.get(copy)) and abs(times.outer - times.lag - first.time) < 1:
            return first
        try:
            dating = device.clock.date(times, [device.later[at] for at in range(min(2, len(device.later)))])
        except ValueError as error:
            return str(error)
        if line.matches and not dating.doubt:
            if len(known.dated) >= _MOST_REMEMBERED:
                known.dated = dict(list(known.dated.items())[_MOST_REMEMBERED // 2 :])
            known.dated[copy] = dating
        return dating

    def _dated(self, line: _Line, known: _Input) -> list[Item]:
        if line.matches and not line.sender.device and not known.names_hosts and self._ports.has_devices:
            known.hostless.append(line)
            return []
        return self._items(line, known)

    def _release_hostless(self, known: _Input) -> list[Item]:
        lines, known.hostless = known.hostless, []
        known.assumed_host |= bool(lines) and not known.names_hosts
        return [item for line in lines for item in self._items(line, known)]

    def _items(self, line: _Line, known: _Input) -> list[Item]:
        if not line.matches and self._patterns.is_unread_trouble(line.text):
            UNREAD_LINK.note(f"{line.origin}: {line.text}")
        try:
            records = [record for match in line.matches for record in self._records(match, line, known)]
            if any("time" not in record for record in records):
                if isinstance(line.dating, str):
                    # Read again by itself, it would be believed.
                    return [beyond_repair(line.text, line.origin, line.dating)]
                time = self._time(line)
                records = [{"time": time} | record for record in records]
        except ValueError as error:
            out_of_order = isinstance(line.dating, Dating) and line.dating.out_of_order
            if isinstance(line.dating, str):
                return [beyond_repair(line.text, line.origin, f"{error}, and {line.dating}")]
            context = [_OUT_OF_ORDER] * out_of_order + [_AMONG_HOSTS] * known.names_hosts
            return [self._rejected(line.text, line.origin, line.arrival, str(error), context)]
        return [Decoded(record, line.origin) for record in records] or [Unrelated()]

    def _rejected(self, text: str, origin: str, arrival: Arrival, reason: str, context: list[str]) -> Rejected:
        kept = Envelope(
            "syslog",
            text,
            device=self._options.device,
            sender=arrival.sender,
            time=arrival.time,
            live=arrival.live,
            context=context,
        )
        return Rejected(kept.packed(), origin, reason)

    def _records(self, match: Match, line: _Line, known: _Input) -> list[dict[str, Any]]:
        if not (filled := match.template.fill({"host": line.sender.device} | match.groups)):
            return []
        record, port = filled
        if port is None:
            return [record]
        if port.device:
            port = port._replace(device=self._ports.device([port.device]))
        else:
            self._check_sender(port, line, known)
            port = port._replace(device=line.sender.device)
        return [record | {"connection": name} for name in self._connections(port)]

    def _check_sender(self, port: Port, line: _Line, known: _Input) -> None:
        """Raises ValueError where the line could be charged to the wrong device."""
        device, relay = line.sender
        if device is None:
            if known.names_hosts and self._ports.is_on_a_device(port):
                raise ValueError(_NO_HOST)
        elif not self._ports.knows(device):
            if relay and self._ports.is_on_a_device(port._replace(device=relay)):
                raise ValueError(
                    f"the line names both {relay} and {device}; if they are one device, add `{device}: {relay}` to "
                    f"`syslog.hosts`, and if not, add `{device}: {device}`"
                )
            if is_address(device) or self._options.device:
                meant = port._replace(device=self._ports.device([self._options.device]))
                if self._ports.is_on_a_device(meant):
                    UNKNOWN_SENDER.note(f"{line.origin}: {port._replace(device=device).name()}")

    def _connections(self, port: Port) -> tuple[str, ...]:
        if names := self._ports.find(port):
            return names
        # By default a first look at a log needs no inventory; with one, a PVC that it lacks is worth knowing
        # about, and the many other interfaces of a router are not.
        unlisted = self._unlisted or ("monitor" if not self._ports else "ignore" if port.dlci is None else "reject")
        if unlisted == "reject":
            raise ValueError(f"{port.name()} is not in the inventory")
        return (port.name(),) if unlisted == "monitor" else ()

    def _time(self, line: _Line) -> float:
        """Says what is doubtful about it. Raises ValueError if the line has none."""
        if not isinstance(line.dating, Dating):
            unread = f" ({' '.join(line.header.unread)[:80]!r} was not understood)" if line.header.unread else ""
            raise ValueError(f"{line.times}{unread}")
        if line.header.unread:
            UNREAD_HEADER.note(f"{line.origin}: {' '.join(line.header.unread)!r}")
        if line.dating.doubt:
            doubt, example = line.dating.doubt
            doubt.note(f"{line.origin}: {example}")
        if not self._year_noted and not line.arrival.live and not any(stamp.year for stamp in line.header.stamps):
            self._year_noted = True
            year = datetime.fromtimestamp(line.dating.time, UTC).year
            ASSUMED_YEAR.note(f"{line.origin} has no year, and is taken to be in {year}")
        return round(line.dating.time, 6)
