"""The books that were lent most often.

For all time, an index of the tallies has the answer. For a range of days there are two exact ways,
and the shorter is taken: count all loans of the range, or count those of the few books that can
win. A book can't have more loans in the range than it ever had, so once some books are known to
reach a `floor`, only those whose tally is as high need counting.
"""

from datetime import date
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import Date, Integer, Select, bindparam, func, literal_column, select

from library_gql import checks
from library_gql.catalog.models import Book
from library_gql.checks import Fields
from library_gql.circulation.models import Borrowing
from library_gql.database.paging import DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE
from library_gql.database.reading import Reader, Statement
from library_gql.errors import Invalid
from library_gql.reports.models import loan_tallies

FAVOURITES = 300  # how many of the books most lent in all time are counted to find the floor
LOANS_PER_LOOKUP = 10  # about as many can be counted in the time it takes to look up one book's


class TopBook(NamedTuple):
    book_id: UUID
    loan_count: int


_tallied = loan_tallies.c
_IN_RANGE = Borrowing.borrow_date.between(
    bindparam("since", type_=Date), bindparam("until", type_=Date)
)
_FIRST, _FLOOR, _MOST = (bindparam(name, type_=Integer) for name in ("first", "floor", "most"))


def _top(counts: Select[UUID, int]) -> Statement:
    """The OFFSET keeps the sort first, so that only the winners are looked up among the books."""
    book_id, loans = counts.selected_columns
    ranked = counts.order_by(loans.desc(), book_id).offset(literal_column("0")).subquery()
    book_id, loans = ranked.c
    is_listed = select(Book.removed_at.is_(None)).where(Book.id == book_id).scalar_subquery()
    top = select(book_id, loans).where(loans > 0, is_listed)
    return Statement(top.order_by(loans.desc(), book_id).limit(_FIRST))


def _counted(books: Select[Any]) -> Select[UUID, int]:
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
_MANY_CONTENDERS = 30_000


async def top_books(reader: Reader, first: int | None, days: Fields) -> list[TopBook]:
    """Removed books are left out, and of two with as many loans the older comes first."""
    first = DEFAULT_PAGE_SIZE if first is None else first
    if not 0 <= first <= MAX_PAGE_SIZE:
        raise Invalid(f"`first` must be between 0 and {MAX_PAGE_SIZE}.")
    since, until = checks.day(days.get("gte")), checks.day(days.get("lte"))
    asked = {"first": first, "since": since or date.min, "until": until or date.max}

    async def rank(statement: Statement, **more: int) -> list[TopBook]:
        return [TopBook(*record) for record in await reader.fetch(statement, **asked, **more)]

    if not (first and (since or until)):
        return await rank(_OF_ALL_TIME)
    if len(known := await rank(_AMONG_FAVOURITES, most=FAVOURITES)) == first:
        floor = known[-1].loan_count
        if await _has_few_contenders(reader, floor, asked):
            top = await rank(_AMONG_CONTENDERS, floor=floor)
            # The floor holds unless one of the known books has just been removed.
            if len(top) == first and top[-1].loan_count >= floor:
                return top
    return await rank(_AMONG_ALL)


async def _has_few_contenders(reader: Reader, floor: int, asked: dict[str, Any]) -> bool:
    [(contenders,)] = await reader.fetch(_CONTENDERS, floor=floor, most=_MANY_CONTENDERS)
    if contenders == _MANY_CONTENDERS:
        return False
    as_dear: int = contenders * LOANS_PER_LOOKUP
    [(loans,)] = await reader.fetch(_LOANS, most=as_dear, **asked)
    return bool(loans == as_dear)
