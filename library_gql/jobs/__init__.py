"""What each worker of `serve` does unasked: chores on a timetable, and sending mail."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from library_gql.files.strays import erase_strays
from library_gql.jobs.courier import Courier
from library_gql.jobs.expiry import clear_expired_rows, pass_on_unclaimed_copies
from library_gql.jobs.reminders import remind_borrowers
from library_gql.jobs.timetable import Chore, Timetable
from library_gql.library import Library

# Each does whatever is due by now, so a run too many or too few does no harm.
CHORES: Mapping[Chore, str] = {
    pass_on_unclaimed_copies: "* * * * *",
    clear_expired_rows: "* * * * *",
    remind_borrowers: "*/5 * * * *",
    erase_strays: "0 * * * *",
}
_GRACE_SECONDS = 5


@asynccontextmanager
async def running(library: Library, chores: Mapping[Chore, str] = CHORES) -> AsyncIterator[None]:
    """On leaving, work in hand gets a moment to finish. What is cut off is done again later."""
    stopping = asyncio.Event()
    tasks = [asyncio.create_task(Timetable(library, chores, stopping).keep())]
    if library.settings.smtp_url:
        tasks.append(asyncio.create_task(Courier(library, stopping).keep_sending()))
    try:
        yield
    finally:
        stopping.set()
        await asyncio.wait(tasks, timeout=_GRACE_SECONDS)
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
