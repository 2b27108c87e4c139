"""A book with its copies and its queue of holds: the one place that moves a copy to a hold.

Whoever changes a copy, a loan or a hold first takes the book's shelf, which locks it. So each
decision is made on the whole truth, and rivals take turns.
"""

from dataclasses import dataclass
from typing import Self

from sqlalchemy import bindparam, exists, select

from library_gql.catalog.books import lock_book
from library_gql.catalog.models import Book, Copy, CopyStatus
from library_gql.circulation.models import HOLD_IS_ACTIVE, Hold, HoldStatus
from library_gql.desk import Desk
from library_gql.errors import ErrorCode, Refusal
from library_gql.events.models import EventType
from library_gql.ids import RecordId
from library_gql.notices.inbox import tell_hold_ready

_FRESH = {"populate_existing": True}
_HAS_QUEUE = exists().where(Hold.book_id == bindparam("book"), HOLD_IS_ACTIVE)
_COPIES = (
    select(Copy, _HAS_QUEUE)
    .where(Copy.book_id == bindparam("book"), Copy.status != CopyStatus.REMOVED)
    .order_by(Copy.id)
    .execution_options(**_FRESH)
)
_QUEUE = (
    select(Hold)
    .where(Hold.book_id == bindparam("book"), HOLD_IS_ACTIVE)
    .order_by(Hold.ticket)
    .execution_options(**_FRESH)
)
_ENDINGS = {
    HoldStatus.FULFILLED: EventType.HOLD_FULFILLED,
    HoldStatus.CANCELLED: EventType.HOLD_CANCELLED,
    HoldStatus.EXPIRED: EventType.HOLD_EXPIRED,
}


@dataclass
class Shelf:
    desk: Desk
    book: Book
    copies: list[Copy]  # those not removed
    queue: list[Hold]  # waiting or ready, the oldest first

    @classmethod
    async def take(cls, desk: Desk, book_id: RecordId, field: str = "id") -> Self:
        return await cls.of(desk, await lock_book(desk, book_id, field))

    @classmethod
    async def of(cls, desk: Desk, book: Book) -> Self:
        """For a book that is locked. Copies that weren't picked up in time pass on."""
        found = (await desk.session.execute(_COPIES, {"book": book.id})).all()
        shelf = cls(desk, book, [copy for copy, _ in found], [])
        if all(has_queue for _, has_queue in found):  # for most books this spares a statement
            shelf.queue += await desk.session.scalars(_QUEUE, {"book": book.id})
        for hold in list(shelf.queue):
            if hold.pickup_by and hold.pickup_by < desk.today:
                await shelf.end_hold(hold, HoldStatus.EXPIRED)
        await shelf.serve_queue()
        return shelf

    def check_in_catalogue(self, field: str) -> None:
        if self.book.removed_at:
            raise Refusal.of(ErrorCode.BOOK_NOT_FOUND, "The book has been removed.", field)

    def copy(self, id: RecordId | None) -> Copy | None:
        return next((copy for copy in self.copies if copy.id == id), None)

    def copies_that_are(self, status: CopyStatus) -> list[Copy]:
        return [copy for copy in self.copies if copy.status == status]

    def hold_of(self, user_id: RecordId | None) -> Hold | None:
        return next((hold for hold in self.queue if hold.user_id == user_id), None)

    def waiting(self) -> list[Hold]:
        return [hold for hold in self.queue if hold.status == HoldStatus.WAITING]

    async def serve_queue(self) -> None:
        """Keep each free copy for the next in line. Call it whenever a copy may have come free."""
        desk, policy = self.desk, self.desk.settings
        free = self.copies_that_are(CopyStatus.AVAILABLE)
        for hold, copy in zip(self.waiting(), free, strict=False):
            assert hold.user_id, "a user's holds end before the user does"
            pickup_by = policy.closed_days.open_day_after(desk.today, policy.hold_pickup_days)
            copy.status = CopyStatus.ON_HOLD
            hold.update(status=HoldStatus.READY, copy_id=copy.id, pickup_by=pickup_by)
            await tell_hold_ready(
                desk,
                hold.user_id,
                hold_id=hold.id,
                book_id=self.book.id,
                title=self.book.title,
                pickup_by=pickup_by,
            )
            await self._record(EventType.HOLD_READY, hold)

    async def end_hold(self, hold: Hold, status: HoldStatus) -> None:
        self.queue.remove(hold)
        self._free_copy_of(hold)
        hold.status = status
        await self._record(_ENDINGS[status], hold)

    async def take_back(self, copy: Copy) -> None:
        """Before a kept copy leaves the shelf: its hold waits again, and keeps its place."""
        for hold in self.queue:
            if hold.copy_id == copy.id:
                self._free_copy_of(hold)
                hold.update(status=HoldStatus.WAITING, copy_id=None, pickup_by=None)
                await self._record(EventType.HOLD_REQUEUED, hold)

    def _free_copy_of(self, hold: Hold) -> None:
        if (copy := self.copy(hold.copy_id)) and copy.status == CopyStatus.ON_HOLD:
            copy.status = CopyStatus.AVAILABLE

    async def _record(self, event_type: EventType, hold: Hold) -> None:
        await self.desk.record(event_type, book_id=self.book.id, user_id=hold.user_id)
