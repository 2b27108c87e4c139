from enum import StrEnum
from uuid import UUID

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from library_gql.database.tables import CreatedAt, Record


class NotificationKind(StrEnum):
    DUE_SOON = "DUE_SOON"
    OVERDUE = "OVERDUE"
    HOLD_READY = "HOLD_READY"


class Notification(Record):
    __tablename__ = "notifications"
    __table_args__ = (Index(None, "user_id", "id"), Index(None, "book_id"))

    user_id: Mapped[UUID] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"))
    book_id: Mapped[UUID | None] = mapped_column(ForeignKey("books.id", ondelete="SET NULL"))
    kind: Mapped[NotificationKind]
    message: Mapped[str]
    created_at: Mapped[CreatedAt]
