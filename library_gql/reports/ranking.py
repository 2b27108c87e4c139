"""Ranking books by their loans. Removed ones are left out, and in a tie the older comes first.

For all time, an index of the tallies has the answer. For a range of days there are two exact ways,
and the shorter is taken: count all loans of the range, or count those of the few books that can
win. A book can't have more loans in the range than it ever had, so once some books are known to
reach a `floor`, only those whose tally is as high need counting.
"""

from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import (
    Date,
    Integer,
    Select,
    SelectBase,
    bindparam,
    func,
    literal_column,
    select,
)

from library_gql.catalog.models import Book
from library_gql.circulation.models import Borrowing
from library_gql.database.reading import Reader
from library_gql.database.statements import Statement
from library_gql.database.tables import IDS
from library_gql.events.models import Event, EventType
from library_gql.ids import RecordId
from library_gql.reports.models import loan_tallies

FAVOURITES = 300  # how many of the books most lent in all time are counted to find the floor
LOANS_PER_LOOKUP = 10  # about as many can be counted in the time it takes to look up one book's
_MANY_CONTENDERS = 30_000


class TopBook(NamedTuple):
    book_id: RecordId
    loan_count: int


class Question(NamedTuple):
    first: int
    since: date
    until: date


_tallied = loan_tallies.c
_IN_RANGE = Borrowing.borrow_date.between(
    bindparam("since", type_=Date), bindparam("until", type_=Date)
)
_FIRST, _FLOOR, _MOST = (bindparam(name, type_=Integer) for name in ("first", "floor", "most"))


def _top(counts: Select[RecordId, int]) -> Statement:
    """The OFFSET keeps the sort first, so that only the winners are looked up among the books."""
    book_id, loans = counts.selected_columns
    ranked = counts.order_by(loans.desc(), book_id).offset(literal_column("0")).subquery()
    book_id, loans = ranked.c
    is_listed = select(Book.removed_at.is_(None)).where(Book.id == book_id).scalar_subquery()
    top = select(book_id, loans).where(loans > 0, is_listed)
    return Statement(top.order_by(loans.desc(), book_id).limit(_FIRST))


def _counted(books: SelectBase) -> Select[RecordId, int]:
    book = books.subquery().c.book_id
    loans = select(func.count()).where(Borrowing.book_id == book, _IN_RANGE).scalar_subquery()
    return select(book, loans.label("loans"))


def _count_up_to_most(rows: Select[Any]) -> Statement:
    return Statement(select(func.count()).select_from(rows.limit(_MOST).subquery()))


_most_lent = select(_tallied.book_id).order_by(_tallied.loans.desc(), _tallied.book_id)
_contenders = select(_tallied.book_id).where(_tallied.loans >= _FLOOR)

_OF_ALL_TIME = _top(select(_tallied.book_id, _tallied.loans))
_AMONG_FAVOURITES = _top(_counted(_most_lent.limit(_MOST)))
_AMONG_CONTENDERS = _top(_counted(_contenders))
_AMONG_ALL = _top(
    select(Borrowing.book_id, func.count().label("loans"))
    .where(_IN_RANGE)
    .group_by(Borrowing.book_id)
)
_CONTENDERS = _count_up_to_most(_contenders.order_by(_tallied.loans.desc()))
_LOANS = _count_up_to_most(
    select(Borrowing.borrow_date).where(_IN_RANGE).order_by(Borrowing.borrow_date)
)
_named = select(func.unnest(bindparam("books", type_=IDS)).label("book_id"))
_lent_since = select(Event.book_id).where(
    Event.type == EventType.BOOK_LENT, Event.position > bindparam("position")
)
_AMONG_NAMED_AND_LENT = _top(_counted(_named.union(_lent_since)))


async def of_all_time(reader: Reader, first: int) -> list[TopBook]:
    return await _rank(reader, _OF_ALL_TIME, first=first)


async def of_range(reader: Reader, asked: Question) -> list[TopBook]:
    given = asked._asdict()
    known = await _rank(reader, _AMONG_FAVOURITES, most=FAVOURITES, **given)
    if len(known) == asked.first:
        floor = known[-1].loan_count
        if await _has_few_contenders(reader, floor, given):
            top = await _rank(reader, _AMONG_CONTENDERS, floor=floor, **given)
            # The floor holds unless one of the known books has just been removed.
            if len(top) == asked.first and top[-1].loan_count >= floor:
                return top
    return await _rank(reader, _AMONG_ALL, **given)


async def among(
    reader: Reader, asked: Question, books: list[RecordId], position: int
) -> list[TopBook]:
    """Of these books, and those that were lent after this position in the history."""
    given = asked._asdict()
    return await _rank(reader, _AMONG_NAMED_AND_LENT, books=books, position=position, **given)


async def _rank(reader: Reader, statement: Statement, **parameters: Any) -> list[TopBook]:
    records = await reader.fetch(statement, ("books", "borrowings"), **parameters)
    return [TopBook(*record) for record in records]


async def _has_few_contenders(reader: Reader, floor: int, asked: dict[str, Any]) -> bool:
    [(contenders,)] = await reader.fetch(_CONTENDERS, floor=floor, most=_MANY_CONTENDERS)
    if contenders == _MANY_CONTENDERS:
        return False
    as_dear: int = contenders * LOANS_PER_LOOKUP
    [(loans,)] = await reader.fetch(_LOANS, most=as_dear, **asked)
    return bool(loans == as_dear)
