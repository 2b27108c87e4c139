"""The sample library of `--demo`. `Settings.for_demo` keeps it apart from the real one."""

import secrets
from typing import NamedTuple

from sqlalchemy import exists, select

from library_gql.accounts.models import User
from library_gql.accounts.new_passwords import set_password
from library_gql.accounts.passwords import hash_password
from library_gql.actor import OPERATOR, Role
from library_gql.catalog.models import Book
from library_gql.demo.samples import USERNAMES, add_samples
from library_gql.desk import Desk
from library_gql.library import Library


class Login(NamedTuple):
    role: Role
    username: str
    password: str


async def prepare_demo(library: Library) -> list[Login]:
    """Stock the library if it is new, and give its sample accounts new passwords."""
    await library.run(OPERATOR, stock_if_new)
    return await library.run(OPERATOR, _deal_passwords)


async def stock_if_new(desk: Desk) -> None:
    if not await desk.session.scalar(select(exists(User) | exists(Book))):
        await add_samples(desk)


async def _deal_passwords(desk: Desk) -> list[Login]:
    """An account that someone has renamed, deactivated or deleted is left as they wanted it."""
    accounts = select(User.role, User.username).where(User.username.in_(USERNAMES), User.is_active)
    logins = [
        Login(role, str(username), secrets.token_hex(8))
        for role, username in await desk.session.execute(accounts.order_by(User.id))
    ]
    for login in logins:
        await set_password(desk, login.username, await hash_password(login.password))
    return logins
