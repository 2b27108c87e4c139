"""Under overload, operations wait before they begin, so that those which begin also finish."""

import asyncio

from library_gql.errors import Unavailable

_LONGEST_QUEUE = 1000


class Turnstile:
    """Lets so many run at once. The others take turns, and none waits longer than `patience`."""

    def __init__(self, places: int, patience: float) -> None:
        self.waiting = 0
        self._places = asyncio.Semaphore(places)
        self._patience = patience

    async def __aenter__(self) -> None:
        if not self._places.locked():
            await self._places.acquire()
        elif self.waiting >= _LONGEST_QUEUE or not await self._wait():
            raise Unavailable("The server is busy, and nothing was changed. Try again shortly.")

    async def __aexit__(self, *_: object) -> None:
        self._places.release()

    async def _wait(self) -> bool:
        self.waiting += 1
        try:
            async with asyncio.timeout(self._patience):
                return await self._places.acquire()
        except TimeoutError:
            return False
        finally:
            self.waiting -= 1
