"""Types named ahead of their definition, for the modules that theirs imports."""

from typing import TYPE_CHECKING, Annotated

import strawberry

if TYPE_CHECKING:
    from library_gql.schema.books import Book
    from library_gql.schema.people import User
else:
    Book = Annotated["Book", strawberry.lazy("library_gql.schema.books")]
    User = Annotated["User", strawberry.lazy("library_gql.schema.people")]

__all__ = ["Book", "User"]
