"""Reads by id, shared among the requests that are under way.

Whoever asks while a round is being read goes into the next one. An idle server therefore adds no
wait, a busy one sends one statement for many requests, and no row is older than its request.
"""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar
from uuid import UUID

T = TypeVar("T")
_MOST_IDS = 5_000  # so that a small request never waits for much

Found = dict[Any, Any]  # rows by id
Wish = tuple[asyncio.Future[Any], Sequence[UUID | None], Callable[[Found], Any]]


class Rounds:
    def __init__(self, read: Callable[[list[Any]], Awaitable[Found]]) -> None:
        self._read = read
        self._loop = asyncio.get_running_loop()
        self._wishes: list[Wish] = []
        self._is_reading = False
        self._tasks: set[asyncio.Task[None]] = set()

    def ask(self, ids: Sequence[UUID | None], pick: Callable[[Found], T]) -> asyncio.Future[T]:
        """What `pick` makes of the round's rows, among which are those with these ids."""
        future = self._loop.create_future()
        self._wishes.append((future, ids, pick))
        if not self._is_reading:
            self._is_reading = True
            self._start(self._keep_reading())
        return future

    def _start(self, work: Any) -> None:
        task = self._loop.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _keep_reading(self) -> None:
        try:
            while self._wishes:
                wishes, self._wishes = self._wishes, []
                wanted = list(set().union(*(ids for _, ids, _ in wishes)))
                if len(wanted) > _MOST_IDS:
                    self._start(self._grant(wishes, wanted))
                else:
                    await self._grant(wishes, wanted)
        finally:
            self._is_reading = False

    async def _grant(self, wishes: list[Wish], wanted: list[Any]) -> None:
        try:
            found = await self._read(wanted) if wanted else {}
        except Exception as error:
            for future, _, _ in wishes:
                if not future.done():
                    future.set_exception(error)
                    future.exception()  # nobody may be waiting any more, and that is no fault
            return
        for future, _, pick in wishes:
            if not future.done():
                future.set_result(pick(found))
