"""Live updates of books and notifications."""

from collections.abc import AsyncGenerator
from typing import cast

import strawberry

from library_gql.ids import parse_id
from library_gql.schema.books import Book
from library_gql.schema.context import Info
from library_gql.schema.describe import BookId
from library_gql.schema.notifications import Notification
from library_gql.schema.permissions import CatalogReader, SignedIn
from library_gql.subscriptions.books import follow_book
from library_gql.subscriptions.inbox import follow_inbox


@strawberry.type
class Subscription:
    @strawberry.subscription(
        description=(
            "The book, after each change to it or to its copies, loans, holds or files. Changes in "
            "quick succession may arrive as one. It completes when the book is deleted."
        ),
        permission_classes=[CatalogReader],
    )
    def book_changed(self, info: Info, id: BookId) -> AsyncGenerator[Book, None]:
        return cast(AsyncGenerator[Book, None], follow_book(info.context.library, parse_id(id)))

    @strawberry.subscription(
        description="Each notification that the caller gets from now on.",
        permission_classes=[SignedIn],
    )
    def notification_received(self, info: Info) -> AsyncGenerator[Notification, None]:
        notices = follow_inbox(info.context.library, info.context.actor)
        return cast(AsyncGenerator[Notification, None], notices)
