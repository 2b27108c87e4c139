"""The library in figures, read off the running counts. Each is exact."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import Date, Integer, Select, bindparam, func, select

from library_gql.catalog.models import BookFormat, book_tallies
from library_gql.database.reading import Reader
from library_gql.database.statements import Statement
from library_gql.ids import RecordId
from library_gql.reports.models import totals


class Totals(NamedTuple):
    total_books: int
    total_copies: int
    total_value: Decimal
    active_users: int
    open_borrowings: int
    overdue_borrowings: int


class FormatCount(NamedTuple):
    format: BookFormat
    count: int  # type: ignore[assignment]


class CategoryCount(NamedTuple):
    category_id: RecordId
    count: int  # type: ignore[assignment]


_tallied = book_tallies.c
_books = func.sum(_tallied.books)
_EACH_BOOK_ONCE = _tallied.category_id.is_(None)


def _total(name: str, *conditions: Any) -> Any:
    return func.coalesce(func.sum(totals.c.amount).filter(totals.c.name == name, *conditions), 0)


def _books_by(key: Any) -> Select[Any]:
    counts = select(key, _books).where(~_tallied.is_removed).group_by(key).having(_books > 0)
    return counts.order_by(_books.desc(), key)


_TOTALS = Statement(
    select(
        select(func.coalesce(_books, 0))
        .where(_EACH_BOOK_ONCE, ~_tallied.is_removed)
        .scalar_subquery(),
        _total("copies").cast(Integer),
        func.round(_total("value"), 2),
        _total("active_users").cast(Integer),
        _total("open_loans").cast(Integer),
        _total("open_loans", totals.c.due_date < bindparam("today", type_=Date)).cast(Integer),
    )
)
_TOTALS_FOLLOW = ("books", "copies", "users", "borrowings")
_BY_FORMAT = Statement(_books_by(_tallied.format).where(_EACH_BOOK_ONCE))
_BY_CATEGORY = Statement(_books_by(_tallied.category_id).where(~_EACH_BOOK_ONCE))


async def read_totals(reader: Reader, today: date) -> Totals:
    [record] = await reader.fetch(_TOTALS, _TOTALS_FOLLOW, today=today)
    return Totals(*record)


async def books_by_format(reader: Reader) -> list[FormatCount]:
    return [FormatCount(BookFormat(name), count) for name, count in await reader.fetch(_BY_FORMAT)]


async def books_by_category(reader: Reader) -> list[CategoryCount]:
    return [CategoryCount(*record) for record in await reader.fetch(_BY_CATEGORY)]
