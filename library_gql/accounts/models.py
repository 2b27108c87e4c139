from sqlalchemy import Computed, Index, text
from sqlalchemy.orm import Mapped, mapped_column

from library_gql.actor import Role
from library_gql.database.tables import (
    DERIVED,
    CreatedAt,
    Key,
    OptionalKey,
    Record,
    UpdatedAt,
    substring_index,
)
from library_gql.text import caseless, match_text, name_key, sort_key


class User(Record):
    """A member, one of the staff, or a borrower without an account."""

    __tablename__ = "users"
    __table_args__ = (
        Index(None, "name_sort", "id"),
        Index(None, "name_key"),
        Index(None, "username_key", unique=True),
        Index(None, "email_key", unique=True, postgresql_where=text("has_account")),
        substring_index("users", "match"),
    )

    name: Mapped[str]
    username: Mapped[str | None]
    email: Mapped[str | None]
    phone: Mapped[str | None]
    role: Mapped[Role] = mapped_column(default=Role.MEMBER)
    is_active: Mapped[bool] = mapped_column(default=True)
    password_hash: Mapped[str | None] = mapped_column(info=DERIVED)
    has_account: Mapped[bool] = mapped_column(Computed("password_hash IS NOT NULL", persisted=True))
    created_at: Mapped[CreatedAt]
    updated_at: Mapped[UpdatedAt]

    name_key: Mapped[Key]
    name_sort: Mapped[Key]
    username_key: Mapped[OptionalKey]
    email_key: Mapped[OptionalKey]
    match: Mapped[Key]


def user_keys(name: str, username: str | None, email: str | None) -> dict[str, str | None]:
    """The derived columns of a user."""
    return {
        "name_key": name_key(name),
        "name_sort": sort_key(name),
        "username_key": username and caseless(username),
        "email_key": email and caseless(email),
        "match": match_text(name, username, email),
    }
