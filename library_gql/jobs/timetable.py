"""Runs each chore when its time comes, on one worker of all. PgQueuer decides on which."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping

import structlog
from pgqueuer import AsyncpgDriver, Queries, SchedulerManager
from pgqueuer.models import Schedule

from library_gql.database.connections import is_outage
from library_gql.errors import Unavailable
from library_gql.jobs.waiting import pause
from library_gql.library import Library

log = structlog.get_logger()

Chore = Callable[[Library], Awaitable[None]]
_RETRY_SECONDS = 2
_RETRY_SECONDS_AFTER_FAULT = 60


class Timetable:
    def __init__(
        self, library: Library, chores: Mapping[Chore, str], stopping: asyncio.Event
    ) -> None:
        """`chores` gives the cron expression of each."""
        self._library = library
        self._chores = chores
        self._stopping = stopping
        self._at_work: set[asyncio.Task[None]] = set()

    async def keep(self) -> None:
        """Until `stopping` is set, through every outage of the database."""
        while not self._stopping.is_set():
            try:
                await self._keep_while_connected()
            except Exception as error:
                if is_outage(error):
                    log.debug("jobs wait for the database", cause=repr(error))
                    await pause(_RETRY_SECONDS, self._stopping)
                else:
                    log.exception("jobs can't be scheduled")
                    await pause(_RETRY_SECONDS_AFTER_FAULT, self._stopping)

    async def _keep_while_connected(self) -> None:
        connection = await self._library.database.connect()
        try:
            # First make up for the time in which no server ran, or the database didn't.
            for chore in self._chores:
                await self._do(chore)
            queries = Queries(AsyncpgDriver(connection))
            # Its tables differ between its versions and hold nothing worth keeping. So it makes
            # them itself, and our migrations, which must never change, stay clear of them.
            await queries.upgrade()
            await self._run(self._scheduler(queries))
        finally:
            connection.terminate()

    def _scheduler(self, queries: Queries) -> SchedulerManager:
        scheduler = SchedulerManager(queries)
        scheduler.shutdown = self._stopping
        by_name = {chore.__name__: chore for chore in self._chores}

        async def do(due: Schedule) -> None:
            self._at_work.add(task := asyncio.create_task(self._do(by_name[due.entrypoint])))
            task.add_done_callback(self._at_work.discard)
            await task

        for name, chore in by_name.items():
            scheduler.schedule(name, self._chores[chore])(do)
        return scheduler

    async def _run(self, scheduler: SchedulerManager) -> None:
        """Left to itself, a scheduler that is cancelled would wait for its chores to end."""
        run = asyncio.create_task(scheduler.run())
        try:
            await asyncio.shield(run)
        finally:
            for task in (run, *self._at_work):
                task.cancel()
            await asyncio.wait([run])

    async def _do(self, chore: Chore) -> None:
        if self._stopping.is_set():
            return
        try:
            await chore(self._library)
        except Unavailable as outage:
            log.warning("job put off", job=chore.__name__, cause=str(outage))
        except Exception:
            log.exception("job failed", job=chore.__name__)
