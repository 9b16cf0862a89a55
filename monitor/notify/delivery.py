"""Hands one message to one receiver. No error and no log line quotes an address, which may be a secret."""

import hmac
import logging
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

import msgspec

from monitor import __version__
from monitor.config.notify import Receiver
from monitor.errors import UsageError
from monitor.notify.messages import Message
from monitor.reports.shown import plain

if TYPE_CHECKING:
    from apprise import NotifyBase

_SECONDS, _ANSWER_BYTES = 10, 1 << 20
_LONGEST_TICKET = 200
# In a chat these would call everybody, or make a link with a false face.
_CHAT_MARKUP = re.compile(r"(@(?=everyone|here|channel|all\b|room\b)|<(?=[!@#])|\](?=\())", re.IGNORECASE)


class DeliveryError(Exception):
    pass


class Destination(NamedTuple):
    receiver: Receiver
    # Finds its messages in the ledger, wherever its entry moves.
    key: str
    # For people: its place in the list, and no more of its address than is safe to show.
    name: str

    def deliver(self, body: bytes) -> str | None:
        """Returns the ticket, if the answer has one. Raises DeliveryError."""
        if self.receiver.webhook:
            return _post(self.receiver, body)
        _notify(self.receiver.address, msgspec.json.decode(body, type=Message))
        return None


def destinations_of(receivers: Sequence[Receiver]) -> list[Destination]:
    """Raises UsageError for a URL that Apprise cannot use."""
    found, seen = [], Counter[str]()
    for number, receiver in enumerate(receivers):
        address, scheme = receiver.address, receiver.address.partition(":")[0]
        if receiver.url and not apprise_service(address):
            hint = ". For a server of your own, write `webhook`" if scheme.startswith("http") else ""
            raise UsageError(f"notify[{number}].url: Apprise cannot use this {scheme}:// URL{hint}")
        seen[address] += 1
        key = sha256(f"{seen[address]} {address}".encode()).hexdigest()[:16]
        found.append(
            Destination(receiver, key, f"{number + 1} ({urlsplit(address).hostname if receiver.webhook else scheme})")
        )
    return found


def apprise_service(url: str) -> "NotifyBase | None":
    from apprise import Apprise, AppriseAsset

    # They quote addresses.
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    asset = AppriseAsset(app_id="availmon", app_desc="availmon", image_url_mask="", image_url_logo="", async_mode=False)
    try:
        return Apprise.instantiate(url, asset=asset)
    except Exception:
        # Each of its many services parses its own URLs, and fails in its own way.
        return None


def _notify(url: str, message: Message) -> None:
    from apprise import Apprise, NotifyFormat, NotifyType

    service = apprise_service(url)
    assert service is not None
    title, text = (_CHAT_MARKUP.sub("\\1\u200b", each) for each in (message.title, message.text))
    kinds = {"restored": NotifyType.SUCCESS, "heard": NotifyType.SUCCESS, "test": NotifyType.INFO}
    kind = kinds.get(message.event, NotifyType.FAILURE)
    # Where there is no place for a title, it would be said twice.
    if not Apprise(service).notify(text, title if service.title_maxlen else "", kind, NotifyFormat.TEXT):
        raise DeliveryError("the service refused it, or cannot be reached")


def _post(receiver: Receiver, body: bytes) -> str | None:
    from monitor.http_client import HttpError, request

    headers = {"Content-Type": "application/json", "User-Agent": f"availmon/{__version__}"}
    if receiver.secret:
        signature = hmac.new(receiver.secret.get_secret_value().encode(), body, sha256)
        headers["X-Availmon-Signature"] = f"sha256={signature.hexdigest()}"
    try:
        answer = request(receiver.address, body, headers, seconds=_SECONDS, most_bytes=_ANSWER_BYTES)
    except HttpError as error:
        raise DeliveryError(plain(str(error))[:200]) from None
    if not 200 <= answer.status < 300:
        raise DeliveryError(f"it answered with the status {answer.status}")
    with suppress(msgspec.MsgspecError, ValueError, RecursionError):
        ticket = msgspec.json.decode(answer.body, type=_Answer).ticket
        return plain(str(ticket or "")).strip()[:_LONGEST_TICKET] or None
    return None


class _Answer(msgspec.Struct):
    ticket: str | int | None = None
