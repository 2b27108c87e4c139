"""Joining and leaving the queue for a book. shelf.py moves the queue along."""

from datetime import date

from sqlalchemy import bindparam, func, select

from library_gql.accounts.models import User
from library_gql.circulation.borrowers import check_may_have, lock_borrower
from library_gql.circulation.models import HOLD_IS_ACTIVE, Hold, HoldStatus
from library_gql.circulation.shelf import Shelf
from library_gql.database.reading import Reader
from library_gql.database.statements import Statement
from library_gql.desk import Desk
from library_gql.errors import ErrorCode, Refusal
from library_gql.events.models import EventType
from library_gql.ids import RecordId

_UNCLAIMED = Statement(
    select(Hold.book_id)
    .where(Hold.status == HoldStatus.READY, Hold.pickup_by < bindparam("today"))
    .distinct()
)


async def place_hold(desk: Desk, book_id: RecordId, user_id: RecordId | None = None) -> Hold:
    """If a copy is free, the hold is ready at once."""
    user = await lock_borrower(desk, user_id)
    shelf = await Shelf.take(desk, book_id, "book_id")
    shelf.check_in_catalogue("book_id")
    await check_may_have(desk, user, book_id)
    if shelf.hold_of(user.id):
        raise Refusal.of(ErrorCode.ALREADY_EXISTS, "The borrower is in the queue already.")
    # Without a limit, one member could have every copy in the library kept for them.
    active = select(func.count()).where(Hold.user_id == user.id, HOLD_IS_ACTIVE)
    if (await desk.session.scalar(active) or 0) >= (most := desk.settings.max_loans):
        message = f"A borrower can have at most {most} holds."
        raise Refusal.of(ErrorCode.LOAN_LIMIT_REACHED, message)
    hold = Hold(book_id=book_id, user_id=user.id, status=HoldStatus.WAITING)
    desk.session.add(hold)
    shelf.queue.append(hold)
    await desk.record(EventType.HOLD_PLACED, book_id=book_id, user_id=user.id)
    await shelf.serve_queue()
    return hold


async def cancel_hold(desk: Desk, id: RecordId) -> Hold:
    hold = await desk.session.get(Hold, id)
    if not hold or not desk.actor.may_act_for(hold.user_id):
        raise Refusal.of(ErrorCode.NOT_FOUND, "There is no such hold.", "id")
    shelf = await Shelf.take(desk, hold.book_id)
    if hold not in shelf.queue:
        raise Refusal.of(ErrorCode.VALIDATION_ERROR, "The hold has ended already.", "id")
    await shelf.end_hold(hold, HoldStatus.CANCELLED)
    await shelf.serve_queue()
    return hold


async def withdraw_all(desk: Desk, user: User) -> None:
    """Cancel the holds of a user, whom the caller has locked."""
    books = select(Hold.book_id).where(Hold.user_id == user.id, HOLD_IS_ACTIVE)
    for book_id in sorted(await desk.session.scalars(books)):
        shelf = await Shelf.take(desk, book_id)
        if hold := shelf.hold_of(user.id):
            await shelf.end_hold(hold, HoldStatus.CANCELLED)
            await shelf.serve_queue()


async def books_with_unclaimed_holds(reader: Reader, today: date) -> list[RecordId]:
    """Taking the shelf of each of these expires the holds and passes their copies on."""
    return [book_id for (book_id,) in await reader.fetch(_UNCLAIMED, today=today)]
