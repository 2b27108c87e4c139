"""Erasing the bytes that no file needs any more."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from sqlalchemy import func, select

from library_gql.actor import OPERATOR
from library_gql.database.advisory import ERASING_FILES
from library_gql.desk import Desk
from library_gql.errors import Unavailable
from library_gql.files.models import StrayFile
from library_gql.files.storage import storage_of
from library_gql.library import Library

_AT_A_TIME = 50


async def erase_strays(library: Library) -> None:
    """If storage is out of reach, or a backup is being made, they wait for the next call."""
    with suppress(Unavailable):
        while await library.run(OPERATOR, _erase_some) == _AT_A_TIME:
            pass


@asynccontextmanager
async def erasing_paused(library: Library) -> AsyncIterator[None]:
    """For a backup: the files of a snapshot taken inside this keep their bytes until it ends."""
    connection = await library.database.connect(statement_timeout="0")
    try:
        await connection.execute("SELECT pg_advisory_lock($1, $2)", *ERASING_FILES)
        yield
    finally:
        connection.terminate()


async def _erase_some(desk: Desk) -> int:
    if not await desk.session.scalar(select(func.pg_try_advisory_xact_lock_shared(*ERASING_FILES))):
        return 0
    due = select(StrayFile).where(StrayFile.erase_after <= desk.now).limit(_AT_A_TIME)
    strays = (await desk.session.scalars(due.with_for_update(skip_locked=True))).all()
    for stray in strays:
        await storage_of(desk.settings).erase(stray.id)
        await desk.session.delete(stray)
    return len(strays)
