"""Statistics, and the books most lent."""

from decimal import Decimal
from typing import Annotated, Any

import strawberry

from library_gql.catalog import models as catalog
from library_gql.catalog.models import BookFormat
from library_gql.reports import statistics, top_books
from library_gql.schema.categories import Category
from library_gql.schema.context import Info, Later
from library_gql.schema.describe import argument, field
from library_gql.schema.inputs import DateRange, fields_of
from library_gql.schema.links import Book
from library_gql.schema.permissions import CatalogReader, Staff
from library_gql.schema.relations import related


@strawberry.type(description="How many books there are in one format.")
class FormatCount:
    format: BookFormat = field("The format.")
    count: int = field("How many.")


@strawberry.type(description="How many books there are in one category.")
class CategoryCount:
    count: int = field("How many.")
    category: Category = related(catalog.Category, "category_id", "The category.")


@strawberry.type(description="The library in exact figures, without removed books and copies.")
class Statistics:
    total_books: int = field("How many titles the catalogue has.")
    total_copies: int = field("How many copies they have.")
    total_value: Decimal = field("What those copies cost, as far as their prices are known.")
    active_users: int = field("How many users are active, with an account or without.")
    open_borrowings: int = field("How many loans are open, the overdue ones included.")
    overdue_borrowings: int = field("How many loans are overdue.")

    @strawberry.field(description="The formats that have books, the largest first.")
    def books_by_format(self, info: Info) -> Later[list[FormatCount]]:
        counts: Later[Any] = statistics.books_by_format(info.context.reader)
        return counts

    @strawberry.field(
        description="The categories that have books, the largest first. A book counts in each of "
        "its own.",
        metadata={"cost": 2_000},
    )
    def books_by_category(self, info: Info) -> Later[list[CategoryCount]]:
        counts: Later[Any] = statistics.books_by_category(info.context.reader)
        return counts


@strawberry.type(description="A book, and how often it was lent.")
class TopBook:
    loan_count: int = field("How many loans began. A renewal is no new loan.")
    book: Book = related(catalog.Book, "book_id", "The book.")


@strawberry.type
class Query:
    @strawberry.field(description="The library in figures.", permission_classes=[Staff])
    def statistics(self, info: Info) -> Later[Statistics]:
        totals: Later[Any] = statistics.read_totals(info.context.reader, info.context.today)
        return totals

    @strawberry.field(
        description="The books that were lent most often, without the removed ones.",
        permission_classes=[CatalogReader],
        metadata={"cost": 20_000},
    )
    def top_books(
        self,
        info: Info,
        first: Annotated[int | None, argument("How many: 10 by default, 100 at most.")] = None,
        borrow_date: Annotated[
            DateRange | None, argument("Count only the loans that began on these days.")
        ] = None,
    ) -> Later[list[TopBook]]:
        top: Later[Any] = top_books.top_books(info.context.reader, first, fields_of(borrow_date))
        return top
