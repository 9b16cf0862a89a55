"""Records from syslog lines.

No line depends on another. An interface or controller that goes down is an alarm of its own on each connection
that it carries, so it takes its PVCs with it whatever their status says, and in whatever order the lines arrive.
"""

import logging
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from monitor.config.reading import ReadOptions
from monitor.config.syslog import Pattern, Syslog
from monitor.formats.items import Decoded, Envelope, Item, Rejected, Unrelated, beyond_repair
from monitor.formats.ports import Port, Ports
from monitor.formats.syslog.header import Calendar, Header, parse_header
from monitor.formats.template import Template
from monitor.parsing import limits
from monitor.parsing.text import KEPT_BYTES, LongLine

log = logging.getLogger(__name__)

TOO_LONG = f"the syslog message is longer than the limit of {limits.size_text(limits.MAX_SYSLOG_BYTES)}"

_UP_DOWN = {"up": "cleared", "down": "raised", "administratively down": "raised"}
_CHANGED = r",? +changed +state +to +(?P<state>(?:administratively )?\w+)"
# A line card's messages have its name before the severity: %LINEPROTO-SP-5-UPDOWN.
_CISCO = {
    r"%FR-(?:\w{1,20}-)?5-DLCICHANGE": {
        "match": r"(?i)DLCICHANGE ?: +Interface +(?P<interface>\S{1,100}) +- +DLCI +(?P<dlci>\d{1,7}) +"
        r"state +changed +to +(?P<state>\w+)",
        "record": {
            "type": "status",
            "interface": "{interface}",
            "dlci": "{dlci}",
            "state": {
                "from": "state",
                # A static PVC is one on a link without LMI, which the router takes to be usable.
                "map": {"active": "active", "static": "active", "inactive": "inactive", "deleted": "deleted"},
            },
        },
    },
    r"%LINEPROTO-(?:\w{1,20}-)?5-UPDOWN": {
        "match": rf"(?i)UPDOWN ?: +Line +protocol +on +Interface +(?P<interface>[^,]{{1,100}}?){_CHANGED}",
        "record": {
            "type": "alarm",
            "interface": "{interface}",
            "name": "line protocol {interface}",
            "state": {"from": "state", "map": _UP_DOWN},
        },
    },
    r"%CONTROLLER-(?:\w{1,20}-)?5-UPDOWN": {
        "match": rf"(?i)UPDOWN ?: +(?:Controller|PRI) +(?P<controller>[^,]{{1,100}}?){_CHANGED}",
        "record": {
            "type": "alarm",
            "controller": "{controller}",
            "name": "controller {controller}",
            "state": {"from": "state", "map": _UP_DOWN},
        },
    },
}


class Arrival(NamedTuple):
    """`time` is when a live message was received, or when a file was last written."""

    time: float
    live: bool = False
    sender: str | None = None


class _Rule(NamedTuple):
    expression: re.Pattern[str]
    template: Template
    # A line with this mnemonic is meant for us, so one that does not match is damaged and not unrelated.
    mnemonic: re.Pattern[str] | None = None


class SyslogReader:
    def __init__(self, settings: Syslog, ports: Ports, zone: str, options: ReadOptions | None = None) -> None:
        self._options = options = options or ReadOptions()
        self._ports = ports
        self._unlisted = settings.unlisted
        self._calendar = Calendar(settings.timezone or zone, settings.zones, options.year)
        self._own = [_Rule(re.compile(each.match), Template(each.record, options)) for each in settings.patterns]
        self._cisco = [
            _Rule(re.compile(pattern.match), Template(pattern.record), re.compile(mnemonic))
            for mnemonic, given in _CISCO.items()
            for pattern in [Pattern.model_validate(given)]
        ]
        self._year_noted = options.year is not None

    def read(self, lines: Iterable[tuple[int, str] | LongLine], name: str, arrival: Arrival) -> Iterator[Item]:
        for line in lines:
            if isinstance(line, LongLine):
                yield beyond_repair(line.start, f"{name}, line {line.line}", TOO_LONG)
            elif text := line[1].strip("\0 \t"):
                if self._calendar.follows_lines:
                    arrival = arrival._replace(time=self._calendar.follow(parse_header(text)) or arrival.time)
                yield from self.line(text, f"{name}, line {line[0]}", arrival)

    def line(self, text: str, origin: str, arrival: Arrival) -> list[Item]:
        if len(text) > limits.MAX_SYSLOG_BYTES:
            return [beyond_repair(text[:KEPT_BYTES], origin, TOO_LONG)]
        text = text.replace("\xa0", " ")
        try:
            records = [
                record
                for rule, match in self._matches(text)
                for record in self._records(rule, match, parse_header(text), origin, arrival)
            ]
        except ValueError as error:
            raw = Envelope("syslog", text, device=self._options.device, **arrival._asdict()).packed()
            return [Rejected(raw, origin, str(error))]
        return [Decoded(record, origin) for record in records] or [Unrelated()]

    def _matches(self, text: str) -> list[tuple[_Rule, re.Match[str]]]:
        if own := [(rule, match) for rule in self._own if (match := rule.expression.search(text))]:
            return own
        for rule in self._cisco:
            if rule.mnemonic and (mnemonic := rule.mnemonic.search(text)):
                if not (match := rule.expression.search(text, mnemonic.start())):
                    raise ValueError(f"the {mnemonic[0]} message is cut short, or in a form that is not known")
                return [(rule, match)]
        return []

    def _records(
        self, rule: _Rule, match: re.Match[str], header: Header, origin: str, arrival: Arrival
    ) -> list[dict[str, Any]]:
        device = self._ports.device([*header.hosts, self._options.device, arrival.sender])
        if not (filled := rule.template.fill({"host": device} | match.groupdict())):
            return []
        record, port = filled
        if port is None:
            names: tuple[str, ...] = (record["connection"],)
        else:
            names = self._connections(port._replace(device=self._ports.device([port.device]) or device))
        if names and "time" not in record:
            record["time"] = round(self._calendar.time(header, arrival.time, arrival.live), 6)
            self._note_year(header, origin, arrival, record["time"])
        return [record | {"connection": name} for name in names]

    def _connections(self, port: Port) -> tuple[str, ...]:
        if names := self._ports.find(port):
            return names
        # By default a first look at a log needs no inventory; with one, a PVC that it lacks is worth knowing
        # about, and the many other interfaces of a router are not.
        unlisted = self._unlisted or ("monitor" if not self._ports else "ignore" if port.dlci is None else "reject")
        if unlisted == "reject":
            raise ValueError(f"{port.name()} is not in the inventory")
        return (port.name(),) if unlisted == "monitor" else ()

    def _note_year(self, header: Header, origin: str, arrival: Arrival, time: float) -> None:
        if not self._year_noted and not arrival.live and not header.has_year:
            self._year_noted = True
            log.warning(
                "%s: the time has no year. From when it was written or received, it is taken to be in %d; "
                "if that is wrong, set the `year` option (--year).",
                origin,
                datetime.fromtimestamp(time, UTC).year,
            )
