"""Who sent a syslog line, and when.

A line may carry two of each: the header of RFC 3164 or RFC 5424, often written by a relay, and what a Cisco device
puts before its message.

    <189>Nov  2 11:00:01 10.0.0.1 4711: fra-r1: Nov  2 10:00:00.250 UTC: %FR-5-DLCICHANGE: ...
"""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.parsing.zones import ZONE_HOURS

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY = 86_400
# A clock that is ahead by less than this is wrong, and its line is not from last year.
_AHEAD = 2 * _DAY
# Lines of one log are out of order by less than this.
_BEHIND = 60 * _DAY
# A relay stamps a line within this many seconds, unless it keeps another zone than the device.
_AGREEMENT = 60

_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?"
_ISO = re.compile(
    rf"(?P<year>\d{{4}})-(?P<month>\d\d)-(?P<day>\d\d)[T \t]{_CLOCK}(?P<zone>Z|[+-]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)
_BSD = re.compile(
    rf"(?P<mark>[*.])?(?:(?P<year_first>(?:19|20)\d\d) )?(?P<month>(?i:{'|'.join(_MONTHS)})) {{1,2}}(?P<day>\d\d?) "
    rf"(?:(?P<year>\d{{4}}) )?{_CLOCK}(?: (?P<zone>[A-Za-z]{{1,7}})(?= ?: *%))?",
    re.ASCII,
)
_PRIORITY = re.compile(r"(?:\d{1,5} (?=<))?<\d{1,3}>(?P<version>1 )? *", re.ASCII)
_HOST = re.compile(r"[ \t]+(?:[A-Za-z]+\d?\.[A-Za-z]+\t+)?\[?(?P<host>[\w.:-]{0,254}\w)\]?[ \t]", re.ASCII)
_SEQUENCE = re.compile(r"(?:\d{1,10}: +){0,2}(?:(?P<host>[A-Za-z][\w.-]{0,254}): +)?(?:\d{1,10}: +)?", re.ASCII)
_MNEMONIC = re.compile(r"%[A-Z][A-Z0-9_-]{0,40}-\d-[A-Z0-9_]{1,40} ?:")
# A device without a clock logs how long it has been up: 00:04:12 or 3w2d.
_ORIGIN = re.compile(
    r"(?:^|[ :])(?P<host>[A-Za-z][\w.-]{0,254}|\d{1,3}(?:\.\d{1,3}){3}): +(?:\d[\d:.ywdh]{0,14}: +){0,2}$", re.ASCII
)


class Stamp(NamedTuple):
    """A time as it was written."""

    text: str
    year: int | None
    month: int
    day: int
    clock: tuple[int, int, int, int]
    zone: str | None
    # Cisco puts * before a time from a clock that was never set.
    trusted: bool


class Header(NamedTuple):
    hosts: tuple[str, ...]
    relay: Stamp | None
    device: Stamp | None
    # Whether the line looks like syslog at all.
    sound: bool

    @property
    def has_year(self) -> bool:
        return any(stamp and stamp.year for stamp in (self.relay, self.device))


def _stamp(match: re.Match[str]) -> Stamp:
    found = match.groupdict()
    year, month = found["year"] or found.get("year_first"), found["month"]
    microsecond = int((found["fraction"] or "").ljust(6, "0")[:6])
    return Stamp(
        match[0],
        int(year) if year else None,
        int(month) if month.isdigit() else _MONTHS.index(month.lower()) + 1,
        int(found["day"]),
        (int(found["hour"]), int(found["minute"]), min(int(found["second"]), 59), microsecond),
        found["zone"],
        found.get("mark") != "*",
    )


def is_surely_syslog(line: str) -> bool:
    return bool(_PRIORITY.match(line) or _MNEMONIC.search(line[:2_048]))


def parse_header(line: str) -> Header:
    # RFC 5424 puts a byte-order mark before a message in UTF-8.
    line = line[:2_048].replace("\ufeff", "")
    priority = _PRIORITY.match(line)
    at = priority.end() if priority else 0
    hosts: list[str] = []
    relay = device = None
    first = _ISO.match(line, at) or _BSD.match(line, at)
    # A device's own time ends in a colon, and a header's in a space.
    if first and not line.startswith((":", " :"), first.end()):
        relay, at = _stamp(first), first.end()
    elif priority and priority["version"] and line.startswith("- ", at):
        at += 1
    if (relay or (priority and priority["version"])) and (host := _HOST.match(line, at)):
        hosts.append(host["host"])
        at = host.end()
    if mnemonic := _MNEMONIC.search(line, at):
        own = _BSD.search(line, at, mnemonic.start() + 1) or _ISO.search(line, at, mnemonic.start())
        device = _stamp(own) if own else None
        before = line[at : (own or mnemonic).start()]
        if origin := _ORIGIN.search(before[-300:]):
            # After a header, the word could also be the tag of the program that relayed the line.
            hosts.append(origin["host"])
    elif not relay and (sequence := _SEQUENCE.match(line, at)) and (own := _BSD.match(line, sequence.end())):
        device = _stamp(own)
        hosts += filter(None, [sequence["host"]])
    return Header(tuple(hosts), relay, device, bool(priority or relay or device or mnemonic))


class Calendar:
    """Turns stamps into Unix time. `reference` is a moment soon after the line was written."""

    def __init__(self, zone: str, zones: Mapping[str, str], first_year: int | None = None) -> None:
        self._zone = ZoneInfo(zone)
        self._zones = {name.upper(): ZoneInfo(zone) for name, zone in zones.items()}
        self._first_year = first_year
        self._previous: datetime | None = None

    @property
    def follows_lines(self) -> bool:
        return self._first_year is not None

    def follow(self, header: Header) -> float | None:
        """With a first year, each line is dated from the one before. Gives the reference that dates it alike."""
        stamp = header.relay or header.device
        if self._first_year is not None and stamp and (stamp.trusted or not self._previous):
            if stamp.year or not self._previous:
                dates = _dates(stamp, [stamp.year or self._first_year])
            else:
                dates = _dates(stamp, range(self._previous.year - 1, self._previous.year + 2))
                dates = [date for date in dates if (self._previous - date).total_seconds() < _BEHIND]
            self._previous = dates[0] if dates else self._previous
        return self._previous.replace(tzinfo=UTC).timestamp() if self._previous else None

    def time(self, header: Header, reference: float, live: bool) -> float:
        """The device's own time where it can be believed, else the relay's, else the time of arrival."""
        relayed = own = fault = None
        if header.relay:
            try:
                relayed = self._instant(header.relay, reference, live)
            except ValueError as error:
                fault = error
        witness = relayed if header.relay else (reference if live else None)
        if header.device:
            try:
                own = self._instant(header.device, witness or reference, live or bool(witness))
            except ValueError as error:
                fault = error
            if own and (witness is None or _believable(header.device, own - witness)):
                return own
        if witness is None:
            raise fault or ValueError("the line has no date and time; on Cisco, set `service timestamps log datetime`")
        return witness

    def _instant(self, stamp: Stamp, reference: float, near_reference: bool) -> float:
        latest = datetime.fromtimestamp(reference + _AHEAD, UTC).replace(tzinfo=None)
        dates = _dates(stamp, [stamp.year] if stamp.year else range(latest.year, latest.year - 9, -1))
        wall = next((date for date in dates if stamp.year or date <= latest), None)
        if wall is None or not 1970 < wall.year <= 2200:
            raise ValueError(f"{stamp.text!r} is not a date and time")
        zone = self._zone_of(stamp, wall)
        early, late = (wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if late.timestamp() <= early.timestamp():
            return early.timestamp()
        named = [moment for moment in (early, late) if moment.tzname() == (stamp.zone or "").upper()]
        if len(named) == 1:
            return named[0].timestamp()
        if near_reference:
            return min(early.timestamp(), late.timestamp(), key=lambda time: abs(time - reference))
        raise ValueError(f"{stamp.text!r} occurs twice in {zone}, when the clocks go back")

    def _zone_of(self, stamp: Stamp, wall: datetime) -> tzinfo:
        if stamp.zone is None:
            return self._zone
        name = stamp.zone.upper()
        if name[0] in "+-":
            offset = timedelta(hours=int(name[1:3]), minutes=int(name[-2:]))
            return timezone(-offset if name[0] == "-" else offset)
        if name in self._zones:
            return self._zones[name]
        if name in (wall.replace(tzinfo=self._zone, fold=fold).tzname() for fold in (0, 1)):
            return self._zone
        if name in ZONE_HOURS:
            return timezone(timedelta(hours=ZONE_HOURS[name]))
        raise ValueError(f"the zone {stamp.zone!r} is not known, or has several meanings; name it in `syslog.zones`")


def _believable(stamp: Stamp, ahead: float) -> bool:
    """Whether a device's time is right, given how far it is ahead of the relay's or the monitor's."""
    if abs(ahead) <= _AGREEMENT:
        return True
    # A line may be late by any time. Whole quarters of an hour are more likely a clock in another zone.
    other_zone = not stamp.zone and abs(ahead) < _DAY and (ahead + _AGREEMENT) % 900 <= 2 * _AGREEMENT
    return stamp.trusted and not other_zone and (ahead < 0 or bool(stamp.zone))


def _dates(stamp: Stamp, years: range | list[int]) -> list[datetime]:
    dates = []
    for year in years:
        try:
            dates.append(datetime(year, stamp.month, stamp.day, *stamp.clock))
        except ValueError:
            continue
    return dates
