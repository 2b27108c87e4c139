"""How every command comes by its settings and its library."""

import asyncio
import signal
import sys
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, TypeVar

import asyncpg
import typer

from library_gql.actor import OPERATOR
from library_gql.database import located
from library_gql.database.connections import Database, is_outage, outages_as_unavailable
from library_gql.database.migrations import migrate
from library_gql.demo import stock_if_new
from library_gql.errors import StartupError
from library_gql.library import Library, open_library
from library_gql.logs import configure_logging
from library_gql.settings import Settings, load_settings

T = TypeVar("T")

Demo = Annotated[
    bool, typer.Option("--demo", help="Use the sample library, which is kept apart from yours.")
]


def command_settings(demo: bool = False) -> Settings:
    settings = load_settings(demo=demo)
    configure_logging(settings)
    return settings


@contextmanager
def migrated(settings: Settings) -> Iterator[str]:
    """The URL of the library's database, started if it is embedded, and up to date."""
    # Unwind on SIGTERM as on Ctrl-C, so that the embedded database is stopped.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with located(settings) as url:
        asyncio.run(_migrate(url))
        yield url


def with_library(work: Callable[[Library], Awaitable[T]], *, demo: bool = False) -> T:
    settings = command_settings(demo)
    with migrated(settings) as url:
        if demo:
            asyncio.run(at_library(settings, url, lambda new: new.run(OPERATOR, stock_if_new)))
        return asyncio.run(at_library(settings, url, work))


async def at_library(settings: Settings, url: str, work: Callable[[Library], Awaitable[T]]) -> T:
    with outages_as_unavailable():
        async with open_library(settings, url) as library:
            return await work(library)


async def _migrate(url: str) -> None:
    async with Database(url) as database:
        try:
            await (await database.connect()).close()
        except Exception as error:
            if not (is_outage(error) or isinstance(error, asyncpg.PostgresError | ValueError)):
                raise
            cause = str(error) or "it doesn't answer"
            raise StartupError(f"Can't connect to the database: {cause}") from None
        with outages_as_unavailable():
            await migrate(database)
