"""Ids and alarm names that are spelled in several ways, and are plainly the same."""

import re
import unicodedata
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import lru_cache

from monitor.config.interfaces import interface_key
from monitor.criteria.streams import ALARM_PREFIX

# Beside the format characters: a joiner, fillers and variation selectors. Other marks are vowels in many scripts.
_INVISIBLE = re.compile("[\u034f\u115f\u1160\u3164\ufe00-\ufe0f\uffa0]")
# Not after a point: 1.05 is not 1.5.
_LEADING_ZEROS = re.compile(r"(?<![\d.,])0+(?=\d)")
# Not three zeros: 4.000 may be 4000.
_ZERO_FRACTION = re.compile(r"(?<=\d)[.,](?!000$)0+$")
_SEPARATORS = re.compile(r"[ _-]+")
# Between two digits a separator matters: slot 1-11 is not slot 11-1.
_SPACE = re.compile(r"(?<!\d) | (?!\d)")
# One letter is too little to go by: E1 is seldom Ethernet1. Nor is port 1 Port-channel1.
_INTERFACE = re.compile(r"(?<![a-z])(?:(port|bundle) (?=ch|eth))?(?!port\b)([a-z]{2,}) ?(?=[\d?])")


def _visible(name: str) -> str:
    if not name.isascii():
        name = "".join(each for each in _INVISIBLE.sub("", name) if unicodedata.category(each) != "Cf")
        name = unicodedata.normalize("NFC", name)
    return " ".join(name.casefold().split())


def id_key(name: str) -> str:
    """The id without letter case, leading zeros, a final `.0`, and invisible characters."""
    name = _visible(name)
    return _LEADING_ZEROS.sub("", _ZERO_FRACTION.sub("", name)) if "0" in name else name


class SameIds:
    """Finds the one connection that a name can be. It takes each spelling that is listed, with its connection's id."""

    def __init__(self, listed: Iterable[tuple[str, str]]) -> None:
        self._by_key: dict[str, str | None] = {}
        for spelling, name in listed:
            key = id_key(spelling)
            if self._by_key.setdefault(spelling if key == spelling else key, name) != name:
                self._by_key[key] = None

    def find(self, name: str) -> str | None:
        return self._by_key.get(id_key(name)) if self._by_key else None


def _in_full(match: re.Match[str]) -> str:
    return interface_key("-".join(filter(None, match.groups()))) + " "


@lru_cache(maxsize=16_384)
def _alarm_words(name: str) -> str:
    """In lower case, with one kind of separator, and with interfaces written out."""
    return _LEADING_ZEROS.sub("", _INTERFACE.sub(_in_full, _SEPARATORS.sub(" ", _visible(name))))


@lru_cache(maxsize=16_384)
def stream_key(stream: str) -> str:
    """The same for `alarm:LOS Gi0/1` and `alarm:los GigabitEthernet0/1`, and for `MS-AIS` and `ms_ais`."""
    if not stream.startswith(ALARM_PREFIX):
        return stream
    return ALARM_PREFIX + _SPACE.sub("", _alarm_words(stream.removeprefix(ALARM_PREFIX)))


def alarm_matches(name: str, pattern: str) -> bool:
    """`pattern` is a shell pattern, and may spell the name in another way."""
    if fnmatchcase(name.casefold(), pattern.casefold()):
        return True
    if "[" in pattern:
        return False
    if "*" in pattern or "?" in pattern:
        return fnmatchcase(_alarm_words(name), _alarm_words(pattern))
    return stream_key(ALARM_PREFIX + name) == stream_key(ALARM_PREFIX + pattern)
