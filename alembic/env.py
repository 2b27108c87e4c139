import asyncio

from alembic import context
from sqlalchemy import Connection

from library_gql.database import located
from library_gql.database.connections import Database
from library_gql.database.migrations import all_tables, is_ours
from library_gql.settings import load_settings


def run(connection: Connection) -> None:
    context.configure(connection, target_metadata=all_tables(), include_name=is_ours)
    with context.begin_transaction():
        context.run_migrations()


async def connect_and_run(url: str) -> None:
    async with Database(url) as database, database.engine.begin() as connection:
        await connection.run_sync(run)


if connection := context.config.attributes.get("connection"):
    run(connection)
else:
    with located(load_settings()) as url:
        asyncio.run(connect_and_run(url))
