"""What every reader yields, and how it reaches the intake."""

import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol


class Decoded(NamedTuple):
    """A record's fields, not yet checked."""

    fields: dict[str, Any]
    origin: str


class Rejected(NamedTuple):
    """`raw` is all that is needed to try again."""

    raw: bytes
    origin: str
    reason: str


class Unrelated(NamedTuple):
    """Lines, packets or documents that are sound, and say nothing about availability."""

    amount: int = 1


class JsonLines(NamedTuple):
    """Records in our own JSON, left as bytes for the fast decoder."""

    data: bytes
    origin: str
    first_line: int


class Note(NamedTuple):
    """How the input is being read, for `availmon check`."""

    text: str


Item = Decoded | Rejected | Unrelated | JsonLines | Note


class Receiver(Protocol):
    def feed(self, data: bytes, origin: str, first_line: int = 1) -> None: ...
    def offer(self, fields: dict[str, Any], origin: str) -> None: ...
    def reject(self, raw: bytes, origin: str, reason: str) -> None: ...
    def skip(self, amount: int = 1) -> None: ...


def deliver(items: Iterable[Item], intake: Receiver) -> None:
    for item in items:
        if isinstance(item, Decoded):
            intake.offer(*item)
        elif isinstance(item, JsonLines):
            intake.feed(*item)
        elif isinstance(item, Unrelated):
            intake.skip(item.amount)
        elif isinstance(item, Rejected):
            intake.reject(*item)


_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_ENVELOPE = b'{"unread": '


def envelope(reader: str, **content: Any) -> bytes:
    """Keeps a rejected row or line with what it means nothing without: its header, its sender, its year."""
    return json.dumps({"unread": reader} | {key: value for key, value in content.items() if value}).encode()


def beyond_repair(text: str | bytes, origin: str, reason: str) -> Rejected:
    """For what is kept only in part. Read again without its fault, it could pass for something else."""
    kept = text if isinstance(text, str) else text.decode("utf-8", "replace")
    return Rejected(envelope("part", text=kept, fault=reason), origin, reason)


def opened(raw: bytes) -> dict[str, Any] | None:
    """The content of an envelope, if this is one."""
    try:
        return json.loads(raw) if raw.startswith(_ENVELOPE) else None
    except (ValueError, RecursionError):
        return None


def printable(text: str, most: int = 1_000) -> str:
    """Others' text must not move the cursor of a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text[:most]) + "..." * (len(text) > most)


def as_received(raw: bytes) -> str:
    """A rejected record for a person to read."""
    kept = opened(raw) or {}
    shown = next((kept[key] for key in ("text", "cells") if key in kept), None)
    if shown is None:
        return raw.decode("utf-8", "backslashreplace")
    text = shown if isinstance(shown, str) else json.dumps(shown, ensure_ascii=False)
    return text.encode("utf-8", "backslashreplace").decode()
