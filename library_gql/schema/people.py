"""Users."""

from datetime import datetime
from typing import Any
from uuid import UUID

import strawberry

from library_gql.accounts import models
from library_gql.actor import Role
from library_gql.circulation.queries import HOLDS_OF_USER, LOANS_OF_USER
from library_gql.notices.queries import OF_USER
from library_gql.schema.borrowings import Borrowing, find_borrowings
from library_gql.schema.connections import Connection, connection
from library_gql.schema.context import Context, Later
from library_gql.schema.describe import enum, field
from library_gql.schema.holds import Hold, find_holds
from library_gql.schema.node import Node
from library_gql.schema.notifications import Notification, find_notifications

enum(
    Role,
    "What a user may do.",
    MEMBER="Read the catalogue, and handle their own loans, holds and profile.",
    LIBRARIAN="Also edit the catalogue, and handle members and their loans.",
    ADMIN="Also manage all users and give roles.",
)


@strawberry.type(description="A member, one of the staff, or a borrower without an account.")
class User(Node):
    model = models.User

    name: str = field("The name.")
    username: str | None = field("What they may log in with, besides their email.")
    email: str | None = field("Where notices go.")
    phone: str | None = field("The phone number.")
    role: Role = field("What they may do.")
    is_active: bool = field("If not, they can neither log in nor borrow.")
    has_account: bool = field("Whether they have a password.")
    borrowings: Connection[Borrowing] = connection(
        find_borrowings, "Their loans.", under=LOANS_OF_USER
    )
    holds: Connection[Hold] = connection(find_holds, "Their holds.", under=HOLDS_OF_USER)
    notifications: Connection[Notification] = connection(
        find_notifications, "Their notices, the latest first.", under=OF_USER
    )
    created_at: datetime = field("When they were added.")
    updated_at: datetime = field("When they were last changed.")

    @classmethod
    def load(cls, context: Context, id: UUID) -> Later[Any]:
        return context.load_user(id)
