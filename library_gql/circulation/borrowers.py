"""For whom a loan or a hold is, and whether they may have it."""

from sqlalchemy import bindparam, select

from library_gql.accounts.models import User
from library_gql.circulation.models import LOAN_IS_OPEN, Borrowing
from library_gql.desk import Desk
from library_gql.errors import ErrorCode, Forbidden, Refusal
from library_gql.ids import RecordId

BOOKS_OUT = select(Borrowing.book_id).where(Borrowing.user_id == bindparam("user"), LOAN_IS_OPEN)


async def lock_borrower(desk: Desk, user_id: RecordId | None) -> User:
    """The named user, or else the caller. The lock makes one person's requests take turns."""
    if user_id and not desk.actor.may_act_for(user_id):
        raise Forbidden("Only staff may act for someone else.")
    if not (user_id := user_id or desk.actor.user_id):
        raise Refusal.of(ErrorCode.VALIDATION_ERROR, "Say who the book is for.", "user_id")
    if not (user := await desk.lock(User, user_id)):
        raise Refusal.of(ErrorCode.USER_NOT_FOUND, "There is no such user.", "user_id")
    return user


async def check_may_have(desk: Desk, user: User, book_id: RecordId) -> int:
    """Refuse an inactive user, and one who has the book. Returns how many loans they have open."""
    if not user.is_active:
        raise Refusal.of(ErrorCode.USER_INACTIVE, "The borrower has been deactivated.")
    books_out = (await desk.session.scalars(BOOKS_OUT, {"user": user.id})).all()
    if book_id in books_out:
        raise Refusal.of(ErrorCode.ALREADY_BORROWED, "The borrower has this book already.")
    return len(books_out)
