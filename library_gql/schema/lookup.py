"""Looking up an ISBN in outside catalogues."""

from typing import Annotated, Any

import strawberry

from library_gql.lookup.finder import look_up
from library_gql.schema.context import Info, Later
from library_gql.schema.describe import argument, field
from library_gql.schema.permissions import Staff


@strawberry.type(description="What an outside catalogue says of a book. It fits `createBook`.")
class BookMetadata:
    isbn: str = field("The ISBN, as 13 digits.")
    title: str = field("The title, with its subtitle.")
    author_names: list[str] = field("The authors, in order. Empty if none is named.")
    description: str | None = field("What the book is about, in plain text.")
    publisher: str | None = field("The publisher.")
    published_year: int | None = field("The year of this edition.")
    cover_url: str | None = field("Where a picture of the cover is.")
    source: str = field("Who says so: `Open Library` or `Google Books`.")


@strawberry.type
class Query:
    @strawberry.field(
        description="Ask Open Library, then Google Books. Null if neither knows the book; "
        "UNAVAILABLE if it isn't found and one didn't answer. Nothing is stored.",
        permission_classes=[Staff],
        metadata={"cost": 10_000},
    )
    def lookup_isbn(
        self,
        info: Info,
        isbn: Annotated[str, argument("An ISBN-10 or -13, with or without hyphens.")],
    ) -> Later[BookMetadata | None]:
        info.context.is_reusable = False
        found: Later[Any] = look_up(info.context.library, isbn)
        return found
