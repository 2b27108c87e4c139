from contextlib import AsyncExitStack

import pytest

from tests.support.sockets import connected, listening


@pytest.fixture
async def url(api):
    async with listening(api) as url:
        yield url


@pytest.fixture
async def connect(url):
    """Opens a connection to the app, for as long as the test runs."""
    async with AsyncExitStack() as stack:
        yield lambda *client, **options: stack.enter_async_context(
            connected(url, *client, **options)
        )
