"""What the words in a maintenance list say: whether the work goes ahead, its category, and its impact."""

import re
from contextlib import suppress
from enum import Enum, auto

from monitor.config.maintenance import CATEGORIES
from monitor.config.values import squeezed
from monitor.parsing.cells import boolean, keyword

_CANCEL = "cancell?ed|canx|storniert|abgesagt|annul(?:é|e|ée)|cancelad[oa]"
_CALLED_OFF = re.compile(
    rf"\b(?:{_CANCEL}|cancel|cancell?ation|called off|withdrawn|rejected|declined|denied|refused|postponed|deferred"
    r"|abandoned|void|voided|obsolete|superseded|deleted|not (?:approved|done|performed|required|needed))\b"
)
_GOING_AHEAD = re.compile(
    r"(?:planned|scheduled|announced|notified|tentative|confirmed|approved|authori[sz]ed|accepted|agreed|open|active"
    r"|upcoming|ok|yes|started|ongoing|in (?:progress|process)|done|completed?|finished|closed|implement(?:ed)?"
    r"|executed|performed|success(?:ful(?:ly)?)?|geplant|bestätigt|erledigt|abgeschlossen|and| )+"
)
# In free text, only a mark such as `CANCELLED: splice` or `Splice (cancelled)` is sure. `Remove cancelled PVC` is not.
_MARK = re.compile(rf"(?:^|[(\[*:;,–-])\s*(?:{_CANCEL})(?: by [\w ]+)?\s*(?:$|[)\]*:;,.!–-])")
_CATEGORY_WORDS = {squeezed(name): name for name in CATEGORIES} | {
    "3rdparty": "third-party",
    "muted": "mute",
    "scheduled": "planned",
    "routine": "planned",
}
_AFTER_CATEGORY = re.compile(r"(?:maintenance|works?|outage|request(?:ed)?)$")
# As in a carrier's notice, a circuit that is only degraded or at risk is still meant to be up.
_NO_OUTAGE = re.compile(
    r"(?:none|nil|n|no|false|0|0(?:s|m|mins?|h)|nsa|hitless|keine?|atrisk|degraded|reducedredundancy|lossofredundancy"
    r"|(?:no|non|not|zero|without)(?:expected)?(?:service|customer|traffic)?"
    r"(?:impact(?:ing)?|[ae]ffecting|outage|downtime|interruption|disruption|disruptive|intrusive)"
    r"(?:(?:on|to)(?:services?|customers?|traffic))?)(?:is)?(?:expected|anticipated)?"
)


class Standing(Enum):
    AHEAD = auto()
    CANCELLED = auto()
    UNCLEAR = auto()


def standing_of(status: str) -> Standing:
    text = keyword(status).replace("_", " ")
    if _CALLED_OFF.search(text):
        undecided = re.search(r"\b(?:(?:not|un) cancel|partly|partial|request|pending)", text) or "?" in status
        return Standing.UNCLEAR if undecided else Standing.CANCELLED
    return Standing.AHEAD if _GOING_AHEAD.fullmatch(text) and "?" not in status else Standing.UNCLEAR


def flagged(cell: str, if_true: Standing, if_false: Standing) -> Standing:
    """For a column such as `Cancelled` or `Approved`, which holds yes, no or a status."""
    with suppress(ValueError):
        return if_true if boolean(cell) else if_false
    return standing_of(cell)


def marked_cancelled(text: str) -> Standing:
    """For a cell of free text, such as the reason."""
    text = " ".join(text.casefold().split())
    if not re.search(rf"\b(?:{_CANCEL})\b", text):
        return Standing.AHEAD
    return Standing.CANCELLED if _MARK.search(text) else Standing.UNCLEAR


def category_of(word: str) -> str | None:
    return _CATEGORY_WORDS.get(_AFTER_CATEGORY.sub("", squeezed(word)))


def is_unplanned(word: str) -> bool:
    return squeezed(word).startswith(("unplanned", "unscheduled", "notplanned", "incident", "fault"))


def is_no_outage(impact: str) -> bool:
    """Its first words count, as in `None - traffic is rerouted`."""
    return any(_NO_OUTAGE.fullmatch(squeezed(part)) for part in (impact, re.split(r"[(;:]|, | [-–] ", impact)[0]))
