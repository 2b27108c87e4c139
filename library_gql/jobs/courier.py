"""Empties the outbox, and waits while the mail server or the database is down."""

import asyncio

import aiosmtplib
import structlog

from library_gql.actor import OPERATOR
from library_gql.errors import Unavailable
from library_gql.jobs import outbox, smtp
from library_gql.jobs.waiting import pause
from library_gql.library import Library
from library_gql.notices.models import Mail
from library_gql.subscriptions.following import patiently

log = structlog.get_logger()

_IDLE_SECONDS = 15  # new mail wakes the courier; this is for mail that was put back
_MOST_SECONDS_BETWEEN_ROUNDS = 60
_SECONDS_AFTER_DEFERRAL = 0.5  # the server may be saying "not so fast"


class Courier:
    def __init__(self, library: Library, stopping: asyncio.Event) -> None:
        self._library = library
        self._stopping = stopping
        self._backoff = 1

    async def keep_sending(self) -> None:
        with self._library.changes.watch(Mail.__tablename__) as posted:
            while not self._stopping.is_set():
                posted.clear()
                try:
                    await self.send_due()
                except (aiosmtplib.SMTPException, OSError, Unavailable) as outage:
                    log.warning("mail waits", cause=repr(outage), retry_seconds=self._backoff)
                except Exception:
                    log.exception("mail failed")
                else:
                    self._backoff = 1
                    await pause(_IDLE_SECONDS, posted, self._stopping)
                    continue
                await pause(self._backoff, self._stopping)
                self._backoff = min(2 * self._backoff, _MOST_SECONDS_BETWEEN_ROUNDS)

    async def send_due(self) -> None:
        """One round, on one connection. Each mail is checked just before it goes."""
        library = self._library
        if not await outbox.has_due_mail(library.reader()):
            return
        async with smtp.client_for(library.settings) as client:
            while not self._stopping.is_set():
                if not (letter := await library.run(OPERATOR, outbox.take)):
                    return
                await self._send(client, letter)

    async def _send(self, client: aiosmtplib.SMTP, letter: outbox.Letter) -> None:
        library = self._library
        try:
            async with asyncio.timeout(outbox.LEASE.total_seconds() / 2):
                await smtp.send(client, library.settings, letter)
        except smtp.Undeliverable as refusal:
            log.warning("mail dropped", mail=letter.id, cause=str(refusal))
        except smtp.Deferred as refusal:
            log.warning("mail put back", mail=letter.id, cause=str(refusal))
            await library.run(OPERATOR, outbox.put_back, letter)
            await pause(_SECONDS_AFTER_DEFERRAL, self._stopping)
            return
        except Exception:
            await library.run(OPERATOR, outbox.put_back, letter)
            raise
        else:
            log.info("mail sent", mail=letter.id, subject=letter.subject)
            self._backoff = 1
        # Left in the outbox, it would be sent again.
        await patiently(lambda: library.run(OPERATOR, outbox.remove, letter.id))
