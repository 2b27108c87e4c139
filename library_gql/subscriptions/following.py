"""What every subscription is made of: read, wait for a change, read again."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from typing import TypeVar

from library_gql.database.changes import Topic
from library_gql.errors import Unavailable
from library_gql.library import Library

T = TypeVar("T")
_RETRY_SECONDS = 1


async def patiently(read: Callable[[], Awaitable[T]]) -> T:
    """A subscriber sits out an outage of the database."""
    while True:
        try:
            return await read()
        except Unavailable:
            await asyncio.sleep(_RETRY_SECONDS)


async def readings(
    library: Library, read: Callable[[], Awaitable[T]], *topics: Topic
) -> AsyncGenerator[T, None]:
    """What `read` finds now, and again whenever one of the topics may have changed.

    Changes that come while the subscriber is busy lead to one more reading, so nothing piles up.
    """
    with library.changes.watch(*topics) as changed:
        while True:
            changed.clear()
            yield await patiently(read)
            await changed.wait()
