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
# The defects of G.775, G.783, G.798, GR-253, RFC 3592 and RFC 4805, and vendors' names for them. A layer's letters
# may be joined to the name: Cisco's SLOS and PAIS, Nokia's AUAIS, Huawei's E1AIS.
_DEFECT = re.compile(
    r"""[dc]? (?: ms | rs | au | hp | lp | tu | [slpv] | (?:ds|e|t)[1-4] | ts16 | b[1-3] )?
        (?: los | lof | lom | loflom | lop | lol | lomf | oof | oom | sef | ais | rdi | erdi | rai | rfi | ferf | uneq
          | tim | plm | slm | exc | deg | sd | sf | ssf | tsf | bdi | oci | lck | iae | csf | lcd | loc | loa | lfa
          | lmfa | rmfa | rmai | pdi | fdi | pmi | ltc | biae | msim | loflane | eber | alos | losex | ais16
          | (?:car|sig|sync)loss )
        [slpv]?
      | red | yellow | ylw | blue | down | defect | alarm | fault | failure | failed | fail | unequipped | loss""",
    re.VERBOSE,
)
_IN_WORDS = re.compile(
    r"(?:dsx\d|sonet(?:section|line|path|vt)?|ms|rs|au|hp|lp|tu|line|path|section)?(?:rcv|xmt|sts)?(?:farend)?"
    r"(?:lossof(?:signal|frame|framing|multiframe|(?:multi)?framealignment|pointer|light|continuity|sync)"
    r"|outof(?:multi)?frame|signal(?:fail|failure|degraded?)|degradedsignal|excessive(?:errors?|ber)"
    r"|alarmindication(?:signal)?|(?:remote|backward)(?:defect|alarm|failure)(?:indication)?|openconnectionindication"
    r"|(?:trail)?traceidentifiermismatch|(?:payload|signal)(?:label)?mismatch|unequipped|los|lof|lop|ais|rdi|rai)"
    r"(?:[1-9]\d{0,4})?"
)
# The layers and sides that stand beside a defect's name: `MS-AIS`, `AIS-L`, `ODU2 LCK`, `far-end LOF`, `R_LOS`.
_QUALIFIER = re.compile(
    r"""ms | rs | [slpvo] | [1-9]\d{0,4}c? | (?:au|hp|lp|ho|lo|tu|vc|vt|sts|stm|oc|ds|[et]) \d{0,3}
      | o[dtp]u (?:k|flex|c?\de?|cn)? | och | oms | ots | osc | pm | sm | tcm\d? | b[1-3] | bip | ber | berr | j[0-2]
      | crc4? | ts16 | r | rx | tx | alm | mw | mut | eth | sdh | sonet | otn | pdh | line | path | section | near | far
      | ne | fe | end | remote | local | link | signal | srvr | conn | payload | and | detected | present | active
      | raised""",
    re.VERBOSE,
)
# Huawei says which way a tributary's signal goes: `UP_E1_AIS`.
_WAY = re.compile(r"^up_(?=[et]\d_)")

# One of the flags in `LOS=0 AIS=1`.
_FLAG = re.compile(r"[\s,;|]*([a-z][\w -]*?) ?[=:] ?(\w+)[\s,;|]*", re.IGNORECASE)


class Defect(NamedTuple):
    """`name` is empty for a bare `true`."""

    present: bool
    name: str = ""


class Defects:
    def __init__(self, clean: Iterable[str] = (), names: Iterable[str] = ()) -> None:
        """The user's own words for health, and for defects."""
        self._clean, self._names = ({squeezed(word) or word for word in words} for words in (clean, names))

    def meaning(self, given: bool | str | None) -> Defect | None:
        """None for an empty field. Raises ValueError for a word that is not known."""
        if not isinstance(given, str):
            return None if given is None else Defect(given)
        word = tidy(given)[:200]
        letters = squeezed(word)
        if (letters or word) in self._clean:
            return Defect(False)
        if (letters or word) in self._names:
            return Defect(True, word)
        if is_unmeasured(word):
            return None
        if word.startswith("#"):
            raise ValueError(f"defect: {word[:60]!r} is neither true, false nor the name of a defect")
        with suppress(ValueError):
            return Defect(boolean(word))
        if _HEALTH.fullmatch(letters):
            return Defect(False)
        if (raised := self._raised_flags(word)) is not None:
            return Defect(bool(raised), ", ".join(raised))
        if _is_usual(word) or all(map(self._is_name, re.split(r"[,;|+/]", word))):
            return Defect(True, word)
        raise ValueError(
            f"defect: {word!r} is not a known word; list it under `defects.names` if it is a defect, "
            "or under `defects.clean` if it means health"
        )

    def _is_name(self, word: str) -> bool:
        return squeezed(word) in self._names or _is_usual(word)

    def _raised_flags(self, word: str) -> list[str] | None:
        """The defects that a list of flags says are present. None unless it is such a list, of known names."""
        flags = _FLAG.findall(word)
        if not flags or _FLAG.sub("", word) or not all(self._is_name(name) for name, _ in flags):
            return None
        try:
            return [name for name, value in flags if (int(value) if value.isdecimal() else boolean(value))]
        except ValueError:
            return None


def _is_usual(word: str) -> bool:
    if _IN_WORDS.fullmatch(squeezed(word)):
        return True
    names = [part for part in _WAY.sub("", keyword(word)).split("_") if not _QUALIFIER.fullmatch(part)]
    return bool(names) and all(map(_DEFECT.fullmatch, names))
