"""Reading users. Staff see everyone, and a member only themselves."""

from collections.abc import Sequence

from sqlalchemy import bindparam

from library_gql.accounts.models import User
from library_gql.actor import Actor
from library_gql.checks import Fields, search_text
from library_gql.database.listing import Listing, Order, contains, substrings
from library_gql.database.reading import Reader
from library_gql.database.rows import select_rows
from library_gql.database.statements import Statement
from library_gql.errors import Forbidden
from library_gql.ids import RecordId
from library_gql.text import caseless

_BY_NAME = Order("USER_NAME", (User.name_sort, User.id))
_MATCHES = contains(User.match, "search")
_ROLE = User.role == bindparam("role")
_IS_ACTIVE = User.is_active == bindparam("is_active")
_HAS_ACCOUNT = User.has_account == bindparam("has_account")
_BY_USERNAME = Statement(select_rows(User).where(User.username_key == bindparam("username")))


def list_users(actor: Actor, filter: Fields) -> Listing:
    """Active users, unless `is_active` says otherwise. An explicit None lets all through."""
    if not actor.is_staff:
        raise Forbidden("Only staff may list users.")
    return (
        Listing(User, _BY_NAME)
        .filter(_MATCHES, search=substrings(filter.get("search")))
        .filter(_ROLE, role=filter.get("role"))
        .filter(_IS_ACTIVE, is_active=filter.get("is_active", True))
        .filter(_HAS_ACCOUNT, has_account=filter.get("has_account"))
    )


async def visible_users(reader: Reader, actor: Actor, ids: Sequence[RecordId]) -> list[User | None]:
    allowed = [id for id in ids if actor.may_act_for(id)]
    found = dict(zip(allowed, await reader.by_id(User, allowed) if allowed else (), strict=True))
    return [found.get(id) for id in ids]


async def user_with_username(reader: Reader, actor: Actor, username: str) -> User | None:
    user = await reader.first(User, _BY_USERNAME, username=caseless(search_text(username) or ""))
    return user if user and actor.may_act_for(user.id) else None
