"""The names of routers' interfaces, in their long and short forms."""

import re
from functools import lru_cache

# Devices and people shorten these at will: Se0/0, Ser0/0, Gi0/1. The first that fits is meant.
_KINDS = (
    "serial",
    "gigabitethernet",
    "fastethernet",
    "tengigabitethernet",
    "ethernet",
    "hssi",
    "port-channel",
    "pos",
    "atm",
    "multilink",
    "tunnel",
    "loopback",
    "dialer",
    "vlan",
    "twogigabitethernet",
    "twentyfivegigabitethernet",
    "fortygigabitethernet",
    "hundredgigabitethernet",
    "fourhundredgigabitethernet",
    "xgigabitethernet",
    "bundle-ether",
)
# Short forms that are not the beginning of the long one.
_SHORT_FORMS = {
    "ge": "gigabitethernet",
    "gige": "gigabitethernet",
    "fe": "fastethernet",
    "xge": "xgigabitethernet",
    "be": "bundle-ether",
    "portchannel": "port-channel",
    "tengige": "tengigabitethernet",
    "twentyfivegige": "twentyfivegigabitethernet",
    "fortygige": "fortygigabitethernet",
    "hundredgige": "hundredgigabitethernet",
    "fourhundredgige": "fourhundredgigabitethernet",
}
_LETTERS = re.compile(r"[a-z-]*")


def compact(name: str) -> str:
    return "".join(name.casefold().split())


@lru_cache(maxsize=4_096)
def interface_key(name: str) -> str:
    """The same for every spelling of one interface."""
    name = compact(name)
    letters = _LETTERS.findall(name)[0]
    kind = next((kind for kind in _KINDS if letters and kind.startswith(letters)), letters)
    return _SHORT_FORMS.get(letters, kind) + name[len(letters) :]
