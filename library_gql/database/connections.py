"""The two ways into PostgreSQL: asyncpg's pool for reads, and ORM sessions for writes."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import parse_qsl, quote, urlencode

import asyncpg
import orjson
import sqlalchemy.exc
import structlog
from sqlalchemy.ext.asyncio import AsyncEngine, AsyncSession, create_async_engine

from library_gql.errors import Unavailable

log = structlog.get_logger()

# What libpq takes in a URL and asyncpg would mistake for a setting of the server.
_LIBPQ_ONLY = {"channel_binding", "connect_timeout", "gssencmode", "keepalives", "pgbouncer"}
# SQLSTATE classes: lost connection, out of resources, shut down or timed out, I/O, lock not had.
_OUTAGES = ("08", "53", "57", "58", "55P03", "25006")
_DISK_FULL = "53100"
_OPTIONS = {"application_name": "library-gql", "jit": "off"}
_READ_OPTIONS = {
    # How common a word or a category is decides the right plan, so none is reused.
    "plan_cache_mode": "force_custom_plan",
    # Paging relies on the parts of a UNION ALL running in turn.
    "max_parallel_workers_per_gather": "0",
}


@dataclass(frozen=True)
class Patience:
    """How long to wait, in seconds. Commands wait as long as it takes; a server doesn't."""

    for_connection: float | None = None
    for_statement: float | None = None


def asyncpg_url(url: str) -> str:
    address, _, query = url.replace("+asyncpg://", "://", 1).partition("?")
    options = [(name, value) for name, value in parse_qsl(query) if name not in _LIBPQ_ONLY]
    return f"{address}?{urlencode(options, quote_via=quote)}" if options else address


def sqlstate(error: BaseException) -> str:
    return getattr(getattr(error, "orig", error), "sqlstate", None) or ""


def is_outage(error: BaseException) -> bool:
    return (
        isinstance(error, OSError | sqlalchemy.exc.TimeoutError | asyncpg.InternalClientError)
        or (isinstance(error, asyncpg.InterfaceError) and not isinstance(error, ValueError))
        or getattr(error, "connection_invalidated", False)
        or sqlstate(error).startswith(_OUTAGES)
    )


@contextmanager
def outages_as_unavailable() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_outage(error):
            raise
        log.warning("database unavailable", cause=repr(getattr(error, "orig", error)))
        if sqlstate(error) == _DISK_FULL:
            raise Unavailable("The database's disk is full. Nothing was changed.") from error
        raise Unavailable("The database is busy or out of reach. Try again shortly.") from error


def to_json(value: Any) -> str:
    return orjson.dumps(value, default=str).decode()


class Database:
    _pool: asyncpg.Pool

    def __init__(self, url: str, connections: int = 4, patience: Patience | None = None) -> None:
        self.url = asyncpg_url(url)
        self._patience = patience or Patience()
        self._readers = connections - connections // 2
        # asyncpg's own queue lets newcomers overtake, which starves some requests under load.
        self._turns = asyncio.Semaphore(self._readers)
        self.engine: AsyncEngine = create_async_engine(
            "postgresql+asyncpg://",
            async_creator=self.connect,
            pool_size=connections // 2,
            max_overflow=0,
            pool_timeout=self._patience.for_connection,
            json_serializer=to_json,
            json_deserializer=orjson.loads,
            hide_parameters=True,
        )

    async def __aenter__(self) -> Self:
        self._pool = await asyncpg.create_pool(
            min_size=0, max_size=self._readers, connect=self._connect_reader, reset=_leave_as_is
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        self._pool.terminate()
        await self.engine.dispose()

    async def connect(self, **options: str) -> asyncpg.Connection:
        """A connection outside the pools, for the caller to close."""
        connection = await asyncpg.connect(self.url, timeout=self._patience.for_connection or 30)
        timeout = round((self._patience.for_statement or 0) * 1000)
        options = {**_OPTIONS, "statement_timeout": str(timeout), **options}
        await connection.execute(
            "SELECT set_config(k, v, false) FROM unnest($1::text[], $2::text[]) option(k, v)",
            list(options),
            list(options.values()),
        )
        return connection

    def session(self) -> AsyncSession:
        return AsyncSession(self.engine, expire_on_commit=False, autoflush=False)

    async def fetch(self, sql: str, arguments: Sequence[Any] = ()) -> list[asyncpg.Record]:
        """Run one read, holding a connection for no longer than that."""
        with outages_as_unavailable():
            async with asyncio.timeout(self._patience.for_connection):
                await self._turns.acquire()
            try:
                async with self._pool.acquire() as connection:
                    return await connection.fetch(sql, *arguments)
            finally:
                self._turns.release()

    async def _connect_reader(self, *_: Any, **__: Any) -> asyncpg.Connection:
        connection = await self.connect(**_READ_OPTIONS)
        await connection.set_type_codec(
            "jsonb", schema="pg_catalog", encoder=to_json, decoder=orjson.loads
        )
        return connection


async def _leave_as_is(_: Any) -> None:
    """Reads change nothing, so the pool needn't spend a round trip on a reset."""
