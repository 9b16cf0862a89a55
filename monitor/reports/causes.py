"""The causes of an outage in plain words. Reports, `explain` and the pages all take them from here."""

from collections.abc import Sequence

from monitor.criteria.streams import kind_of
from monitor.reports.model import Caused, Note


def stream_words(stream: str) -> str:
    """`errors (near end)` for `near`, and `LOS alarm` for `alarm:LOS`."""
    kind = kind_of(stream)
    return f"{stream.removeprefix(kind.name)} {kind.cause}".lstrip()


def cause_words(outage: Caused, *, service: bool = False) -> str:
    """Such as `errors (near end): LOS, fibre cut`. A service's causes are its members, by name."""
    causes: Sequence[str] = outage["causes"]
    words = ", ".join(causes if service else map(stream_words, causes))
    details = [each for each in outage.get("details", ()) if f"alarm:{each}" not in causes]
    return f"{words}: {', '.join(details)}" if details else words


def note_words(note: Note) -> str:
    """Such as `ticket T-1, cause: digger. Splice complete`."""
    ticket = note["ticket"] and f"ticket {note['ticket']}"
    cause = note["cause"] and f"cause: {note['cause']}"
    return ". ".join(filter(None, [", ".join(filter(None, [ticket, cause])), note["text"]]))
