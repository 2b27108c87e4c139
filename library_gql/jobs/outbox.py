"""The mails that wait, as the couriers of all workers share them."""

from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import bindparam, delete, exists, or_, select, update

from library_gql import clock
from library_gql.accounts.models import User
from library_gql.circulation.models import LOAN_IS_OPEN, Borrowing, Hold, HoldStatus
from library_gql.database.reading import Reader
from library_gql.database.statements import Statement
from library_gql.desk import Desk
from library_gql.ids import RecordId
from library_gql.notices.models import Mail

# If its courier dies, a mail is another's to take after this long.
LEASE = timedelta(minutes=2)
_MOST_MINUTES_BETWEEN_ATTEMPTS = 60

_IS_DUE = (Mail.next_attempt_at <= bindparam("now")) & (Mail.expires_at > bindparam("now"))
_IS_STILL_TRUE = or_(
    Mail.about_id.is_(None),
    exists().where(
        Borrowing.id == Mail.about_id, LOAN_IS_OPEN, Borrowing.due_date == Mail.deadline
    ),
    exists().where(
        Hold.id == Mail.about_id, Hold.status == HoldStatus.READY, Hold.pickup_by == Mail.deadline
    ),
)
_ANY_DUE = Statement(select(Mail.id).where(_IS_DUE).limit(1))
# The soonest to expire goes first, so a password reset doesn't wait behind a day's reminders.
_MOST_URGENT = (
    select(Mail.id)
    .where(_IS_DUE)
    .order_by(Mail.expires_at, Mail.id)
    .limit(1)
    .with_for_update(skip_locked=True)
    .correlate(None)
)
_TAKE = (
    update(Mail)
    .where(Mail.id == _MOST_URGENT.scalar_subquery())
    .values(attempts=Mail.attempts + 1, next_attempt_at=bindparam("until"))
    .returning(Mail.id)
)
_READ = (
    select(Mail.id, User.email, Mail.subject, Mail.body, Mail.attempts)
    .join(User, User.id == Mail.user_id)
    .where(Mail.id == bindparam("id"), User.email.is_not(None), _IS_STILL_TRUE)
)


class Letter(NamedTuple):
    id: RecordId
    address: str
    subject: str
    body: str
    attempts: int  # this one included


async def has_due_mail(reader: Reader) -> bool:
    return bool(await reader.fetch(_ANY_DUE, now=clock.now()))


async def take(desk: Desk) -> Letter | None:
    """The next mail to send. Those without an address, or overtaken by events, are dropped."""
    connection = await desk.session.connection()
    while id := await connection.scalar(_TAKE, {"now": desk.now, "until": desk.now + LEASE}):
        if found := (await connection.execute(_READ, {"id": id})).first():
            return Letter._make(found)
        await remove(desk, id)
    return None


async def put_back(desk: Desk, letter: Letter) -> None:
    wait = timedelta(minutes=min(2 ** (letter.attempts - 1), _MOST_MINUTES_BETWEEN_ATTEMPTS))
    later = update(Mail).where(Mail.id == letter.id).values(next_attempt_at=desk.now + wait)
    await desk.session.execute(later)


async def remove(desk: Desk, id: RecordId) -> None:
    await desk.session.execute(delete(Mail).where(Mail.id == id))
