"""Following a user's notifications."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import timedelta

from sqlalchemy import all_, bindparam

from library_gql import clock
from library_gql.actor import Actor
from library_gql.database.rows import select_rows
from library_gql.database.statements import Statement
from library_gql.database.tables import IDS
from library_gql.errors import Forbidden
from library_gql.ids import RecordId
from library_gql.library import Library
from library_gql.notices.models import Notification
from library_gql.subscriptions.following import readings

# Notices don't commit in the order of their ids or times, so no "latest" marks what is new. A
# subscriber knows the recent ones by id instead. No transaction is this long, no clock this wrong.
_RECENT = timedelta(days=1)
_UNSEEN = Statement(
    select_rows(Notification)
    .where(
        Notification.user_id == bindparam("user"),
        Notification.created_at > bindparam("since"),
        Notification.id != all_(bindparam("seen", type_=IDS)),
    )
    .order_by(Notification.id)
)


async def follow_inbox(library: Library, actor: Actor) -> AsyncGenerator[Notification, None]:
    """Each notification that the user gets from now on, once."""
    if not actor.user_id:
        raise Forbidden("An integration gets no notifications.")
    began = clock.now()
    since = began - _RECENT
    seen: list[RecordId] = []

    async def unseen() -> list[Notification]:
        notices = await library.reader().fetch(_UNSEEN, user=actor.user_id, since=since, seen=seen)
        seen.extend(notice.id for notice in notices)
        return notices

    async with aclosing(readings(library, unseen, actor.user_id)) as deliveries:
        for notice in await anext(deliveries):
            if notice.created_at > began:  # it came during the first reading
                yield notice
        async for notices in deliveries:
            for notice in notices:
                yield notice
