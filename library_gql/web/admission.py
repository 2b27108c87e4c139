"""Under overload, operations wait before they begin, so that those which begin also finish."""

from library_gql.database.turnstile import Turnstile
from library_gql.errors import Unavailable

_LONGEST_QUEUE = 1000


class Admission(Turnstile):
    async def __aenter__(self) -> None:
        if self.waiting >= _LONGEST_QUEUE or not await self.enter():
            raise Unavailable("The server is busy, and nothing was changed. Try again shortly.")

    async def __aexit__(self, *_: object) -> None:
        self.leave()
