"""Real servers, each in processes of its own."""

import asyncio
from contextlib import AsyncExitStack

import httpx

from tests.support.sockets import connected

FOLLOW = "subscription ($id: ID!) { bookChanged(id: $id) { availableCopies } }"
NOTICES = "subscription { notificationReceived { kind } }"


async def test_every_worker_hears_of_changes_made_at_another(commands, member, librarian):
    """The librarian works at the test's own app, which shares only the database."""
    book = await librarian.add_book()
    loan = await librarian.borrow(book)
    server = await asyncio.to_thread(commands.serve, "--workers", 2, max_body_kb=8)

    async with AsyncExitStack() as stack:
        http = httpx.AsyncClient(base_url=server.url, trust_env=False, timeout=60)
        await member.at(await stack.enter_async_context(http)).do("placeHold", bookId=book)
        *sockets, staff, wordy = [
            await stack.enter_async_context(connected(server.url, user))
            for user in [*[member] * 6, librarian, librarian]
        ]
        ids = [(await s.subscribe(FOLLOW, id=book), await s.subscribe(NOTICES)) for s in sockets]

        await librarian.give_back(loan)
        for socket, (books, notices) in zip(sockets, ids, strict=True):
            assert await socket.next(books) == {"availableCopies": 0}
            assert await socket.next(notices) == {"kind": "HOLD_READY"}

        await member.do("logout")
        assert [await socket.closing() for socket in sockets] == [4403] * 6

        await wordy.start(NOTICES + " " * 9000)
        assert await wordy.closing() == 1009

        await staff.subscribe(NOTICES)
        await asyncio.to_thread(server.stop)
        assert await staff.closing() == 1012
    assert "Traceback" not in server.output
