"""A real SMTP server on the loopback interface, in the test's own event loop."""

import asyncio
import ssl
from email import message_from_bytes, policy
from urllib.parse import quote

import trustme
from aiosmtpd.smtp import SMTP, AuthResult

from tests.support.commands import free_port

LOGIN, PASSWORD = "desk@example.org", "p@ss/wörd#1"


class MailServer:
    """`security` is "starttls" or "tls", which both need a login, or None."""

    def __init__(self, security=None, **options):
        self.security, self.options = security, options
        self.port = free_port()
        self.authority = trustme.CA()
        self.received = []
        self.logins = 0
        self.refusals = {}  # the reply to each of these recipients
        self.accepting = asyncio.Event()  # clear it to keep a sender waiting for its last reply
        self.accepting.set()
        self._server = None

    @property
    def url(self):
        login = f"{quote(LOGIN)}:{quote(PASSWORD, safe='')}@" if self.security else ""
        return f"{'smtps' if self.security == 'tls' else 'smtp'}://{login}127.0.0.1:{self.port}"

    async def start(self):
        tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        self.authority.issue_cert("127.0.0.1").configure_cert(tls)
        options = {
            "hostname": "mail.test",
            "authenticator": self._authenticate,
            "auth_require_tls": self.security == "starttls",
            "tls_context": tls if self.security == "starttls" else None,
            **self.options,
        }
        self._server = await asyncio.get_running_loop().create_server(
            lambda: SMTP(self, **options),
            "127.0.0.1",
            self.port,
            ssl=tls if self.security == "tls" else None,
        )

    def stop(self):
        if self._server:
            self._server.close()

    async def wait_for(self, count):
        """All the mail, once there is at least so much."""
        async with asyncio.timeout(60):
            while len(self.received) < count:
                await asyncio.sleep(0.02)
        return self.received

    def texts(self):
        return [message.get_content().strip() for message in self.received]

    def _authenticate(self, _server, _session, _envelope, _mechanism, given):
        self.logins += 1
        is_right = (given.login, given.password) == (LOGIN.encode(), PASSWORD.encode())
        return AuthResult(success=is_right, handled=False)

    async def handle_RCPT(self, _server, session, envelope, address, _options):
        if self.security and not session.authenticated:
            return "530 5.7.0 Log in first"
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        message = message_from_bytes(envelope.content, policy=policy.default)
        message.recipients = envelope.rcpt_tos
        self.received.append(message)
        await self.accepting.wait()
        return "250 OK"
