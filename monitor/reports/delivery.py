"""Mails each issued report to its recipients. The ledger records who has which revision, so a rerun sends the rest."""

import difflib
import hashlib
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from typing import NamedTuple

from monitor.config.mail import PLACEHOLDER, Mail, mailbox
from monitor.ledger.store import Ledger
from monitor.reports.document import cautions, revised, summary, words
from monitor.reports.model import Report
from monitor.reports.revisions import DELIVERY, delivery_key, named, sent_to
from monitor.reports.selection import Selection
from monitor.reports.shown import plain
from monitor.reports.smtp import MailServer

# Not every relay passes 8-bit text on unharmed.
_POLICY = SMTP.clone(cte_type="7bit")


class Attachment(NamedTuple):
    name: str
    media_type: str
    # Called only if there is someone to send it to.
    content: Callable[[], bytes]


class Outcome(NamedTuple):
    """`result` is `sent`, `already sent`, `would send`, `not wanted` or `failed`."""

    result: str
    address: str = ""
    cause: str = ""


class Delivery:
    def __init__(self, ledger: Ledger, settings: Mail, by: str, *, dry_run: bool) -> None:
        self._ledger, self._settings, self._by, self._dry_run = ledger, settings, by, dry_run
        self._server = MailServer(settings)

    def deliver(self, customer: str, selection: Selection, report: Report, attachment: Attachment) -> list[Outcome]:
        """`customer` is the value of the label that it was split by. `report` has its revision's number."""
        recipients = self._settings.recipients.get(customer)
        if recipients is None:
            nearest = difflib.get_close_matches(customer, self._settings.recipients, n=1)
            hint = "".join(f"; the nearest is {each!r}" for each in nearest)
            return [Outcome("failed", cause=f"`mail.recipients` does not list {customer!r}{hint}")]
        if not recipients:
            return [Outcome("not wanted")]
        key = delivery_key(report, selection)
        have_it = {address.lower() for address in sent_to(self._ledger, key)}
        everyone = {each.addr_spec.lower(): each.addr_spec for each in map(mailbox, (*recipients, *self._settings.bcc))}
        outcomes = [Outcome("already sent", everyone[each]) for each in everyone if each in have_it]
        waiting = [everyone[each] for each in everyone if each not in have_it]
        if self._dry_run or not waiting:
            return outcomes + [Outcome("would send", address) for address in waiting]

        is_shown = any(value == customer for _, value in report["selection"]["labels"])
        name = customer if is_shown else words.audience(report)
        message = self._message(name, key, report, list(map(mailbox, recipients)), attachment)
        failures = self._server.send(message, waiting)
        if taken := [address for address in waiting if address not in failures]:
            sent = {"to": taken, "file": attachment.name, "message_id": message["Message-ID"]}
            self._ledger.entries.add(DELIVERY, {"report": named(report, selection)} | sent, self._by, key=key)
        outcomes += [Outcome("sent", address) for address in taken]
        return outcomes + [Outcome("failed", address, cause) for address, cause in failures.items()]

    def _message(
        self, customer: str, key: str, report: Report, to: Sequence[Address], attachment: Attachment
    ) -> EmailMessage:
        settings, sender = self._settings, mailbox(self._settings.sender)
        warnings = [notice.text for notice in (*cautions.of_report(report), *revised.notices(report))]
        values = {
            "customer": plain(customer),
            "period": words.period_title(report),
            "revision": str(report["issue"]["revision"]) if report["issue"] else "",
            "summary": "\n\n".join(map(plain, [summary.headline(report), *warnings])),
            "provider": plain(report["provider"] or ""),
        }

        def filled(template: str) -> str:
            return PLACEHOLDER.sub(lambda found: values[found[1]], template).strip()

        message = EmailMessage(_POLICY)
        message["From"], message["To"] = sender, to
        if settings.reply_to:
            message["Reply-To"] = list(map(mailbox, settings.reply_to))
        # The mail library would decode an encoded word in a customer's name, line breaks and all.
        message["Subject"] = plain(filled(settings.subject)).replace("=?", "= ?")
        message["Date"] = datetime.now(UTC)
        # The same for each try: if the ledger was away when the server took one, mail programs can drop the repeat.
        identity = f"{key} {report['prepared_at']}"
        message["Message-ID"] = f"<{hashlib.sha256(identity.encode()).hexdigest()[:32]}@{sender.domain}>"
        message["Auto-Submitted"] = "auto-generated"
        message.set_content(filled(settings.text) + "\n")
        main_type, _, subtype = attachment.media_type.partition(";")[0].partition("/")
        message.add_attachment(attachment.content(), main_type, subtype, filename=attachment.name)
        return message
