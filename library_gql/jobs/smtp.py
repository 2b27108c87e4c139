"""Handing mail to the SMTP server."""

import socket
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import format_datetime
from urllib.parse import unquote, urlsplit

import aiosmtplib
import email_validator

from library_gql import clock
from library_gql.jobs.outbox import Letter
from library_gql.settings import Settings

_ANSWER_SECONDS = 20


class Undeliverable(Exception):
    """This mail will never be accepted."""


class Deferred(Exception):
    """This mail may be accepted later. Any other error is the server's, not one mail's."""


def client_for(settings: Settings) -> aiosmtplib.SMTP:
    """It connects on `async with`, and checks the server's certificate."""
    url = urlsplit(settings.smtp_url or "")
    is_tls = url.scheme == "smtps"
    # None is "if the server offers it", which won't do for a password.
    start_tls = False if is_tls or url.query == "starttls=off" else bool(url.username) or None
    return aiosmtplib.SMTP(
        hostname=url.hostname,
        port=url.port or (465 if is_tls else 587),
        username=unquote(url.username) if url.username else None,
        password=unquote(url.password or ""),
        use_tls=is_tls,
        start_tls=start_tls,
        timeout=_ANSWER_SECONDS,
    )


async def send(client: aiosmtplib.SMTP, settings: Settings, letter: Letter) -> None:
    """The errors hold the server's codes but not its words, which may quote the address."""
    sender, recipient = _sender(settings), _recipient(letter.address)
    message = EmailMessage()
    message["From"] = sender
    message["To"] = recipient
    message["Subject"] = letter.subject
    message["Date"] = format_datetime(clock.now())
    message["Message-ID"] = f"<{letter.id}@{sender.domain}>"  # the same if it is sent again
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(letter.body)
    try:
        await client.send_message(
            message, sender=sender.addr_spec, recipients=[recipient.addr_spec]
        )
    except aiosmtplib.SMTPNotSupported as lack:
        raise Undeliverable(str(lack)) from None
    except aiosmtplib.SMTPRecipientsRefused as refusals:
        [refusal] = refusals.recipients
        # 5.7.x is a matter of policy, such as who may relay, and an operator can mend that.
        if refusal.code >= 500 and not refusal.message.startswith("5.7."):
            raise Undeliverable(f"The server refused the address with {refusal.code}.") from None
        raise Deferred(f"The server refused the address with {refusal.code}.") from None
    except aiosmtplib.SMTPDataError as refusal:
        raise Deferred(f"The server refused the message with {refusal.code}.") from None


def _sender(settings: Settings) -> Address:
    login = unquote(urlsplit(settings.smtp_url or "").username or "")
    host = urlsplit(settings.public_url or "").hostname or socket.gethostname()
    sender = settings.mail_from or (login if "@" in login else f"library@{host}")
    name, _, address = sender.removesuffix(">").rpartition("<")
    username, _, domain = address.rpartition("@")
    return Address(name.strip('" '), username, domain)


def _recipient(address: str) -> Address:
    try:
        checked = email_validator.validate_email(
            address, check_deliverability=False, test_environment=True
        )
    except email_validator.EmailNotValidError:
        raise Undeliverable("The address is not valid.") from None
    return Address(username=checked.local_part, domain=checked.ascii_domain)
