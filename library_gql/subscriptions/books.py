"""Following a book."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import bindparam, select, true

from library_gql import clock
from library_gql.catalog.models import Book
from library_gql.database.rows import select_rows
from library_gql.database.statements import Statement
from library_gql.errors import Invalid
from library_gql.events.models import Event
from library_gql.ids import RecordId
from library_gql.library import Library
from library_gql.subscriptions.following import readings

_NEWEST_EVENT = (
    select(Event.position, Event.occurred_at)
    .where(Event.book_id == bindparam("id"))
    .order_by(Event.position.desc())
    .limit(1)
    .subquery()
)
_STATE = Statement(
    select_rows(Book)
    .add_columns(*_NEWEST_EVENT.columns)
    .outerjoin_from(Book, _NEWEST_EVENT, true())
    .where(Book.id == bindparam("id"))
)


class _State(NamedTuple):
    book: Book
    # Its newest event stands for what its own row doesn't show: copies, loans, holds and files.
    event_position: int | None
    event_time: datetime | None


async def follow_book(library: Library, id: RecordId) -> AsyncGenerator[Book, None]:
    """The book after each change, until it is deleted."""
    began = clock.now()

    async def read() -> _State | None:
        found = await library.reader().fetch(_STATE, id=id)
        return _State(found[0], *found[0][-2:]) if found else None

    async with aclosing(readings(library, read, id)) as states:
        if not (known := await anext(states)):
            raise Invalid("There is no such book.")
        if known.event_time and known.event_time > began:  # it came during the first reading
            yield known.book
        async for state in states:
            if not state:
                return
            if state != known:
                known = state
                yield state.book
