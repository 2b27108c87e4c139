"""The notices: what each says, in the user's inbox and in a mail."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from sqlalchemy.dialects.postgresql import insert

from library_gql.database.changes import announce, pointing_to
from library_gql.desk import Desk
from library_gql.ids import RecordId, new_id
from library_gql.notices import mail
from library_gql.notices.models import Notification, NotificationKind

_SUBJECTS = {
    NotificationKind.DUE_SOON: "A library book is due soon",
    NotificationKind.OVERDUE: "A library book is overdue",
    NotificationKind.HOLD_READY: "A library book is ready for you",
}
_ADD_UNLESS_TOLD = insert(Notification).on_conflict_do_nothing().returning(Notification.id)


class DueLoan(NamedTuple):
    due_date: date
    id: RecordId
    user_id: RecordId
    book_id: RecordId
    title: str
    has_email: bool


async def tell_hold_ready(
    desk: Desk,
    user_id: RecordId,
    *,
    hold_id: RecordId,
    book_id: RecordId,
    title: str,
    pickup_by: date,
) -> None:
    kind = NotificationKind.HOLD_READY
    message = f"“{title}” is ready for you. Please pick it up by {pickup_by}."
    desk.session.add(
        Notification(user_id=user_id, book_id=book_id, kind=kind, message=message, day=desk.today)
    )
    await _mail(desk, user_id, kind, message, hold_id, pickup_by)


async def tell_due(desk: Desk, loans: Sequence[DueLoan]) -> int:
    """Remind the borrowers, but of no loan twice in a day. Returns how many were reminded."""
    notices = [_reminder(desk, loan) for loan in loans]
    connection = await desk.session.connection()
    added = set(await connection.scalars(_ADD_UNLESS_TOLD, notices))
    for loan, notice in zip(loans, notices, strict=True):
        if notice["id"] not in added:
            continue
        announce(desk.session, Notification.__tablename__, pointing_to(loan.user_id))
        if loan.has_email:
            kind, message = notice["kind"], notice["message"]
            await _mail(desk, loan.user_id, kind, message, loan.id, loan.due_date)
    return len(added)


def _reminder(desk: Desk, loan: DueLoan) -> dict[str, Any]:
    if loan.due_date < desk.today:
        kind = NotificationKind.OVERDUE
        message = f"“{loan.title}” was due on {loan.due_date}. Please return it."
    else:
        kind = NotificationKind.DUE_SOON
        message = f"“{loan.title}” is due on {loan.due_date}. Please return or renew it by then."
    return {
        "id": new_id(),
        "user_id": loan.user_id,
        "book_id": loan.book_id,
        "borrowing_id": loan.id,
        "kind": kind,
        "message": message,
        "day": desk.today,
        "created_at": desk.now,
    }


async def _mail(
    desk: Desk,
    user_id: RecordId,
    kind: NotificationKind,
    message: str,
    about_id: RecordId,
    deadline: date,
) -> None:
    # An overdue notice is good for its own day only, so none pile up while mail is down.
    last_day = max(deadline, desk.today)
    await mail.post(
        desk,
        user_id,
        _SUBJECTS[kind],
        message,
        expires_at=datetime.combine(last_day + timedelta(1), time(), desk.settings.timezone),
        about_id=about_id,
        deadline=deadline,
    )
