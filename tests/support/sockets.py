"""The API as a WebSocket client sees it."""

import asyncio
import json
import socket
from collections import defaultdict, deque
from contextlib import asynccontextmanager
from itertools import count

import uvicorn
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

PROTOCOL = "graphql-transport-ws"
PATIENCE = 30


@asynccontextmanager
async def listening(api):
    """The address at which a test's own app takes real connections."""
    config = uvicorn.Config(api.app, lifespan="off", log_config=None, timeout_graceful_shutdown=5)
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        serving = asyncio.create_task(server._serve([listener]))  # `serve` would take the signals
        try:
            yield url
        finally:
            server.should_exit = True
            await serving


@asynccontextmanager
async def connected(url, client=None, *, subprotocols=(PROTOCOL,), **options):
    """A connection that is greeted with the client's token, if there is a client."""
    address = f"{url.replace('http', 'ws', 1)}/graphql"
    async with connect(address, subprotocols=subprotocols, proxy=None, **options) as raw:
        connection = Connection(raw)
        if client:
            await connection.greet(client.headers)
        yield connection


class Connection:
    def __init__(self, raw):
        self.raw = raw
        self._ids = map(str, count(1))
        self._unread = defaultdict(deque)

    async def send(self, type, **fields):
        await self.raw.send(json.dumps({"type": type, **fields}))

    async def receive(self, id=None):
        """The next message of one operation, or of the connection itself."""
        async with asyncio.timeout(PATIENCE):
            while not self._unread[id]:
                message = json.loads(await self.raw.recv())
                self._unread[message.get("id")].append(message)
        return self._unread[id].popleft()

    async def greet(self, payload):
        await self.send("connection_init", payload=payload)
        assert await self.receive() == {"type": "connection_ack"}

    async def start(self, query, /, **variables):
        """The id of a new operation."""
        id = next(self._ids)
        await self.send("subscribe", id=id, payload={"query": query, "variables": variables})
        return id

    async def subscribe(self, query, /, **variables):
        """The id of a subscription that misses nothing from now on."""
        id = await self.start(query, **variables)
        await self.send("ping")
        assert await self.receive() == {"type": "pong"}
        return id

    async def next(self, id):
        """The value of the root field in the next result, which has no errors."""
        message = await self.receive(id)
        assert message["type"] == "next" and "errors" not in message["payload"], message
        [value] = message["payload"]["data"].values()
        return value

    async def failure(self, id):
        """The code of the error that ends an operation."""
        message = await self.receive(id)
        if message["type"] == "error":
            return message["payload"][0]["extensions"]["code"]
        assert (await self.receive(id))["type"] == "complete"
        return message["payload"]["errors"][0]["extensions"]["code"]

    async def closing(self):
        """The close code, which comes before any further message."""
        assert not any(self._unread.values()), self._unread
        try:
            message = await asyncio.wait_for(self.raw.recv(), PATIENCE)
        except ConnectionClosed:
            return self.raw.close_code
        raise AssertionError(f"The connection is open: {message}")
