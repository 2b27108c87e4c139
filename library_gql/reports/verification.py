"""Checks that the library's records agree with its history and with each other."""

from collections.abc import AsyncIterator

from library_gql.database.connections import Database
from library_gql.reports import replay
from library_gql.reports.crosschecks import CROSSCHECKS

# Each query reads whole tables, to the end. Beyond `work_mem`, PostgreSQL spills to disk.
_OPTIONS = {
    "statement_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
    "cursor_tuple_fraction": "1",
    "work_mem": "64MB",
    "timezone": "UTC",
}


async def differences(database: Database) -> AsyncIterator[str]:
    """A line for each. All is read in one snapshot, and no writer is held up."""
    connection = await database.connect(**_OPTIONS)
    try:
        await connection.transaction(isolation="repeatable_read", readonly=True).start()
        for model in replay.replayed_models():
            async for row in connection.cursor(replay.differences_query(model)):
                for line in replay.describe(model.__tablename__, *row):
                    yield line
        for query in CROSSCHECKS:
            async for (line,) in connection.cursor(query):
                yield line
    finally:
        connection.terminate()
