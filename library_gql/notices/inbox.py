"""Putting a notice in a user's inbox."""

from datetime import date
from uuid import UUID

from library_gql.desk import Desk
from library_gql.notices.models import Notification, NotificationKind


async def tell_hold_ready(
    desk: Desk, user_id: UUID, *, hold_id: UUID, book_id: UUID, title: str, pickup_by: date
) -> None:
    message = f"“{title}” is ready for you. Please pick it up by {pickup_by}."
    kind = NotificationKind.HOLD_READY
    desk.session.add(Notification(user_id=user_id, book_id=book_id, kind=kind, message=message))
