"""Hands messages to the mail server."""

import smtplib
import ssl
from collections.abc import Sequence
from contextlib import suppress
from email.message import EmailMessage

from monitor.config.mail import Mail, mailbox
from monitor.reports.shown import plain


class MailServer:
    """Each message has a connection of its own, since the next report may take longer to draw than a server waits."""

    def __init__(self, settings: Mail) -> None:
        self._settings = settings
        # Once connecting has failed it is not tried again: each try costs a time-out, and may lock the account.
        self._unreachable: str | None = None

    def send(self, message: EmailMessage, addresses: Sequence[str]) -> dict[str, str]:
        """The addresses for which the server did not take the message, each with the cause."""
        if self._unreachable is None:
            try:
                server = self._connect()
            except OSError as error:
                self._unreachable = f"cannot use the mail server {self._settings.server}: {_cause(error)}"
        if self._unreachable is not None:
            return dict.fromkeys(addresses, self._unreachable)
        try:
            refused = server.send_message(message, mailbox(self._settings.sender).addr_spec, addresses)
        except smtplib.SMTPRecipientsRefused as error:
            # A server that hangs up half way has refused only some by name, and has taken the message for none.
            named = {address: _reply(*reply) for address, reply in error.recipients.items()}
            return dict.fromkeys(addresses, "the server closed the connection") | named
        except OSError as error:
            return dict.fromkeys(addresses, _cause(error))
        finally:
            with suppress(OSError):
                server.quit()
            server.close()
        return {address: _reply(*reply) for address, reply in refused.items()}

    def _connect(self) -> smtplib.SMTP:
        settings = self._settings
        server: smtplib.SMTP
        if settings.encryption == "tls":
            context = ssl.create_default_context()
            server = smtplib.SMTP_SSL(settings.host, settings.port, timeout=settings.timeout, context=context)
        else:
            server = smtplib.SMTP(settings.host, settings.port, timeout=settings.timeout)
        try:
            if settings.encryption == "starttls":
                server.starttls(context=ssl.create_default_context())
            if settings.user and settings.password:
                server.login(settings.user, settings.password.get_secret_value())
        except OSError:
            server.close()
            raise
        return server


def _reply(code: int, text: bytes | str) -> str:
    return plain(f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}")


def _cause(error: OSError) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        return _reply(error.smtp_code, error.smtp_error)
    return plain(error.strerror or str(error) or type(error).__name__)
