"""Names that a person would take for the same, and a computer does not."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

# Cyrillic and Greek letters that are drawn as Latin ones, and the many dashes.
_DRAWN_ALIKE = str.maketrans(
    "АВЕКМНОРСТУХІЈЅаеорсухіјѕΑΒΕΖΗΙΚΜΝΟΡΤΥΧονı‐‑‒–—―−",
    "ABEKMHOPCTYXIJSaeopcyxijsABEZHIKMNOPTYXovi-------",
)
_TAKEN_FOR_DIGITS = str.maketrans("oil", "011")
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_ZERO_FRACTION = re.compile(r"(?<=\d)[.,]0+$")


def _as_seen(name: str) -> str:
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_DRAWN_ALIKE)
        name = "".join(each for each in name if unicodedata.category(each) not in ("Cf", "Mn"))
    return " ".join(name.casefold().split())


def outline(name: str) -> str:
    """The name without letter case, leading zeros, a final `.0`, and invisible or look-alike characters."""
    return _LEADING_ZEROS.sub("", _ZERO_FRACTION.sub("", _as_seen(name)))


class Lookalikes:
    def __init__(self, listed: Iterable[str]) -> None:
        self._listed = dict.fromkeys(listed)
        self._by_outline = {outline(name): name for name in self._listed}
        self._by_shape = {_as_seen(name).translate(_TAKEN_FOR_DIGITS): name for name in self._listed}

    def like(self, name: str) -> str | None:
        """The listed name that this one nearly is. None if it is listed itself."""
        if name in self._listed or not self._listed:
            return None
        return self._by_outline.get(outline(name)) or self._by_shape.get(_as_seen(name).translate(_TAKEN_FOR_DIGITS))


def shown(name: str) -> str:
    """In quotes, and again in escapes if it has characters that the eye cannot tell from others."""
    return repr(name) if name.isascii() else f"{name!r} (spelled {name!a})"


def twins(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each name that nearly is an earlier one, after that one."""
    first: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if (earlier := first.setdefault(outline(name), name)) is not name:
            yield earlier, name
