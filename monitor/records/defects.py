"""What a word in a record's `defect` field says: a defect, no defect, or nothing."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from monitor.config.values import squeezed
from monitor.parsing.cells import boolean, is_unmeasured, keyword, tidy

# Matched without case, spaces or punctuation, so that `No Defect`, `no-defects` and `dsx1NoAlarm(1)` are alike.
_HEALTH = re.compile(
    r"""(?: (?:dsx\d|sonet(?:section|line|path|vt)|status|state|link|signal|all)?
            (?: no (?:active)? (?:defect|alarm|alm|error|fault|failure|problem|trouble)s? (?:present|detected|found)?
              | (?:defect|alarm|error|fault)s? (?:free|clear|cleared)
              | ok | okay | good | up | clear | cleared | clean | normal | none )
          | nil | clr | healthy | fine | green | working | operational | inservice | isnr | inactive | absent
          | notpresent | notdetected | kein(?:e|er)? | kein(?:fehler|alarm|defekt) | fehlerfrei )
        (?:\d$)?""",
    re.VERBOSE,
)
# The defects of G.775, G.783, G.798, GR-253, RFC 3592 and RFC 4805.
_DEFECT = re.compile(
    r"""d? (?:ms|rs|au|hp|lp|tu)?
        (?: los | lof | lom | loflom | lop | lol | lomf | oof | oom | sef | ais | rdi | erdi | rai | rfi | ferf | uneq
          | tim | plm | slm | exc | deg | sd | sf | ssf | tsf | bdi | oci | lck | iae | csf | lcd | loc | loa | lfa )
        [slpv]?
      | red | yellow | blue | down | defect | alarm | fault | failure | failed | fail | unequipped | loss""",
    re.VERBOSE,
)
_IN_WORDS = re.compile(
    r"(?:dsx\d|sonet(?:section|line|path|vt)?)?(?:rcv|xmt|sts)?(?:farend)?"
    r"(?:lossof(?:signal|frame|framing|multiframe|pointer|light|continuity|sync)|outofframe|signal(?:fail|degrade)"
    r"|alarmindication(?:signal)?|remote(?:defect|alarm|failure)(?:indication)?|traceidentifiermismatch"
    r"|(?:payload|signal)labelmismatch|unequipped|los|lof|lop|ais|rdi|rai)(?:[1-9]\d{0,4})?"
)
# The layers and sides that stand beside a defect's name: `MS-AIS`, `AIS-L`, `ODU2 LCK`, `far-end LOF`.
_QUALIFIER = re.compile(
    r"ms|rs|[slpv]|(?:au|hp|lp|tu|vc|vt|sts|stm|oc|odu|otu|opu|ds|[et])k?\d{0,3}|[1-9]\d{0,4}|pm|sm|tcm\d?|r|rx|tx|line|path"
    r"|section|near|far|end|remote|local|link|signal|and|detected|present|active|raised"
)

# One of the flags in `LOS=0 AIS=1`.
_FLAG = re.compile(r"[\s,;|]*([a-z][\w -]*?) ?[=:] ?(\w+)[\s,;|]*", re.IGNORECASE)


class Defect(NamedTuple):
    """`name` is empty for a bare `true`. A `strange` word is counted as a defect, but is no known name of one."""

    present: bool
    name: str = ""
    strange: bool = False


class Defects:
    def __init__(self, clean: Iterable[str] = ()) -> None:
        """`clean` are the user's own words for health."""
        self._clean = {squeezed(word) or word for word in clean}

    def meaning(self, given: bool | str | None) -> Defect | None:
        """None for an empty field. Raises ValueError for a spreadsheet's error value."""
        if not isinstance(given, str):
            return None if given is None else Defect(given)
        word = tidy(given)[:200]
        letters = squeezed(word)
        if (letters or word) in self._clean:
            return Defect(False)
        if is_unmeasured(word):
            return None
        if word.startswith("#"):
            raise ValueError(f"defect: {word[:60]!r} is neither true, false nor the name of a defect")
        with suppress(ValueError):
            return Defect(boolean(word))
        if _HEALTH.fullmatch(letters):
            return Defect(False)
        if (raised := _raised_flags(word)) is not None:
            return Defect(bool(raised), ", ".join(raised))
        return Defect(True, word, strange=not _is_usual(word))


def _raised_flags(word: str) -> list[str] | None:
    """The defects that a list of flags says are present. None unless it is such a list, of usual names."""
    flags = _FLAG.findall(word)
    if not flags or _FLAG.sub("", word) or not all(_is_usual(name) for name, _ in flags):
        return None
    try:
        return [name for name, value in flags if (int(value) if value.isdecimal() else boolean(value))]
    except ValueError:
        return None


def _is_usual(word: str) -> bool:
    if all(_IN_WORDS.fullmatch(squeezed(part)) for part in re.split(r"[,;|+/]", word)):
        return True
    names = [part for part in keyword(word).split("_") if not _QUALIFIER.fullmatch(part)]
    return bool(names) and all(map(_DEFECT.fullmatch, names))
