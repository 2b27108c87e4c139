"""Python's `gql`, which checks each request against the schema that it fetches."""

import asyncio

from gql import Client, GraphQLRequest
from gql.transport.httpx import HTTPXAsyncTransport
from gql.transport.websockets import WebsocketsTransport

from tests.support.sockets import listening

BORROW = """mutation ($id: ID!) {
  borrowBook(input: {bookId: $id}) { borrowing { status } userErrors { code } }
}"""
WATCH = "subscription ($id: ID!) { bookChanged(id: $id) { title availableCopies } }"


async def test_a_borrow_and_a_subscription(api, librarian, member):
    variables = {"id": await librarian.add_book("Emma", copies=2)}
    async with listening(api) as url, asyncio.timeout(60):
        http = HTTPXAsyncTransport(f"{url}/graphql", headers=member.headers, trust_env=False)
        socket = WebsocketsTransport(
            f"ws{url.removeprefix('http')}/graphql",
            init_payload=member.headers,
            connect_args={"proxy": None},
        )
        async with (
            Client(transport=http, fetch_schema_from_transport=True) as desk,
            Client(transport=socket, fetch_schema_from_transport=True) as watcher,
        ):
            changes = watcher.subscribe(GraphQLRequest(WATCH, variable_values=variables))
            change = asyncio.ensure_future(anext(changes))
            await asyncio.sleep(0)
            # Operations begin in order, so once this is answered the subscription is on.
            await watcher.execute(GraphQLRequest("{ viewer { id } }"))

            result = await desk.execute(GraphQLRequest(BORROW, variable_values=variables))
            assert result["borrowBook"] == {"borrowing": {"status": "BORROWED"}, "userErrors": []}
            assert await change == {"bookChanged": {"title": "Emma", "availableCopies": 1}}
            await changes.aclose()
