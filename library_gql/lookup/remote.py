"""Asking an outside service for JSON, within limits of time and size."""

import asyncio
import ssl
from functools import cache
from importlib.metadata import version
from typing import Any

import httpx
import orjson

from library_gql import clock
from library_gql.settings import MEGABYTE

_LARGEST_REPLY = 2 * MEGABYTE
_MOST_REDIRECTS = 5
_REST_SECONDS, _LONGEST_REST_SECONDS = 60, 3600


class NoAnswer(Exception):
    """The service said neither what the book is, nor that it doesn't know. The message says why."""


class Remote:
    def __init__(
        self, base_url: str, seconds: float, headers: dict[str, str] | None = None
    ) -> None:
        self._base_url = base_url
        self._seconds = seconds
        self._headers = {"user-agent": f"library-gql/{version('library-gql')}", **(headers or {})}
        self._resting_until = 0.0

    async def get(self, path: str) -> dict[str, Any] | None:
        """None if there is nothing at the path."""
        if clock.now().timestamp() < self._resting_until:
            raise NoAnswer("it has had too many requests")
        try:
            async with (
                asyncio.timeout(self._seconds),
                httpx.AsyncClient(headers=self._headers, timeout=None, verify=_tls()) as client,
            ):
                return await self._follow(
                    client, client.build_request("GET", self._base_url + path)
                )
        except TimeoutError:
            raise NoAnswer(f"it didn't answer within {self._seconds:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise NoAnswer("it can't be reached") from error

    async def _follow(
        self, client: httpx.AsyncClient, request: httpx.Request
    ) -> dict[str, Any] | None:
        for _ in range(_MOST_REDIRECTS):
            response = await client.send(request, stream=True)
            if not (onward := response.next_request):
                return await self._read(response)
            await response.aclose()
            # A reply must not be able to point this server at its neighbours.
            if onward.url.netloc != request.url.netloc:
                raise NoAnswer("it redirects to another host")
            request = onward
        raise NoAnswer("it keeps redirecting")

    async def _read(self, response: httpx.Response) -> dict[str, Any] | None:
        if response.status_code == httpx.codes.NOT_FOUND:
            return None
        if response.status_code == httpx.codes.TOO_MANY_REQUESTS:
            self._rest(response.headers.get("retry-after", ""))
            raise NoAnswer("it has had too many requests")
        if not response.is_success:
            raise NoAnswer(f"it answers with the status {response.status_code}")
        body = bytearray()
        async for chunk in response.aiter_bytes():
            body += chunk
            if len(body) > _LARGEST_REPLY:
                raise NoAnswer("its reply is too large")
        try:
            if isinstance(reply := orjson.loads(body), dict):
                return reply
        except ValueError:
            pass
        raise NoAnswer("its reply is not a JSON object")

    def _rest(self, retry_after: str) -> None:
        seconds = float(retry_after) if retry_after.isdecimal() else _REST_SECONDS
        self._resting_until = clock.now().timestamp() + min(seconds, _LONGEST_REST_SECONDS)


@cache
def _tls() -> ssl.SSLContext:
    """Loading the certificates blocks for a moment, so it is done once."""
    return httpx.create_ssl_context()
