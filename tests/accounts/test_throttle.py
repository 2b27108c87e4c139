import asyncio
from collections import Counter
from datetime import timedelta

import pytest
import time_machine

from library_gql import clock
from library_gql.accounts import passwords
from tests.accounts.logging_in import outcome, try_login, visitor_at
from tests.support.api import PASSWORD, document

pytestmark = pytest.mark.settings(login_failures_per_account=2, login_failures_per_address=5)
WRONG, LIMITED = "INVALID_CREDENTIALS", "RATE_LIMITED"
HOME, SCHOOL, ABROAD = "192.0.2.1", "198.51.100.1", "203.0.113.1"


async def guesses(visitor, login, number):
    return [await try_login(visitor, login, "a guess") for _ in range(number)]


async def test_failures_add_up_across_servers_and_pass_in_a_quarter_of_an_hour(
    open_api, visitor, member
):
    elsewhere, email = (await open_api(login_failures_per_account=2)).visitor, member.user.email
    assert await guesses(visitor, email, 1) + await guesses(elsewhere, email.upper(), 2) == [
        WRONG,
        WRONG,
        LIMITED,
    ]
    login = document("login", "accessToken", ["input"])
    response = await visitor.post(login, input={"login": email, "password": PASSWORD})
    assert outcome(response) == LIMITED
    assert 0 < int(response.headers["retry-after"]) <= 900
    began = clock.now()
    with time_machine.travel(began + timedelta(minutes=10)):
        assert await guesses(visitor, email, 3) == [LIMITED] * 3  # these prolong nothing
    with time_machine.travel(began + timedelta(minutes=15)):
        assert await try_login(visitor, email) == "OK"


async def test_an_unknown_login_is_throttled_like_any_other(visitor):
    assert await guesses(visitor, "nobody", 3) == [WRONG, WRONG, LIMITED]


async def test_a_login_wipes_the_slate(visitor, member):
    for _ in range(2):
        assert await guesses(visitor, member.user.email, 1) == [WRONG]
        assert await try_login(visitor, member.user.email) == "OK"


async def test_aliased_attempts_each_count(visitor, member):
    attempts = " ".join(
        f'a{at}: login(input: {{login: $login, password: "{password}"}}) {{ accessToken }}'
        for at, password in enumerate(["one", "two", PASSWORD])
    )
    aliased = f"mutation ($login: String!) {{ {attempts} }}"
    body = (await visitor.post(aliased, login=member.user.email)).json()
    [error] = body["errors"]
    assert (error["path"], error["extensions"]["code"], body["data"]) == (["a2"], LIMITED, None)


async def test_guesses_sent_at_once_learn_no_more_than_guesses_in_turn(
    visitor, member, monkeypatch
):
    all_in, wrong_ones_out = asyncio.Barrier(7), asyncio.Event()

    async def matches_in_order(password, _):
        await all_in.wait()
        return password == PASSWORD and await wrong_ones_out.wait()

    monkeypatch.setattr(passwords, "matches", matches_in_order)
    right = asyncio.create_task(try_login(visitor, member.user.email))
    wrong = await asyncio.gather(*(try_login(visitor, member.user.email, "no") for _ in range(6)))
    wrong_ones_out.set()
    assert Counter(wrong) == {WRONG: 2, LIMITED: 4}
    assert await right == LIMITED


async def test_right_passwords_are_never_counted(visitor, member):
    at_once = await asyncio.gather(*(try_login(visitor, member.user.email) for _ in range(8)))
    assert at_once == ["OK"] * 8


async def test_a_stranger_locks_out_only_themselves(api, member):
    assert (await guesses(visitor_at(api, ABROAD), member.user.email, 3))[-1] == LIMITED
    assert await try_login(visitor_at(api, HOME), member.user.email) == "OK"


async def test_guesses_from_many_addresses_are_limited_but_spare_familiar_ones(api, member):
    email = member.user.email
    assert await try_login(visitor_at(api, HOME), email) == "OK"
    tries = [await try_login(visitor_at(api, f"203.0.113.{at}"), email, "no") for at in range(11)]
    assert tries == [WRONG] * 10 + [LIMITED]
    assert await try_login(visitor_at(api, HOME), email) == "OK"


async def test_one_pupil_does_not_lock_the_school_out(api, member):
    school = visitor_at(api, SCHOOL)
    assert await try_login(school, member.user.email) == "OK"
    assert [await try_login(school, f"pupil{at}") for at in range(6)] == [WRONG] * 5 + [LIMITED]
    assert await try_login(school, member.user.email) == "OK"
    assert await try_login(visitor_at(api, HOME), "pupil6") == WRONG


async def test_an_ipv6_network_is_one_address(api):
    addresses = ["2001:db8::1", "2001:db8::2", "2001:db8::ffff:3", "2001:db8:0:1::1"]
    tries = [await try_login(visitor_at(api, address), "nobody") for address in addresses]
    assert tries == [WRONG, WRONG, LIMITED, WRONG]


async def test_a_stolen_token_buys_few_guesses_at_the_password(member):
    change = document("changePassword", "userErrors { code }", ["currentPassword", "newPassword"])
    update = document("updateUser", "userErrors { code }", ["id", "input"])
    input = {"email": "thief@example.org", "currentPassword": "two"}
    assert [
        outcome(await member.post(change, currentPassword="one", newPassword="the thief's")),
        outcome(await member.post(update, id=member.id, input=input)),
        outcome(await member.post(change, currentPassword=PASSWORD, newPassword="the thief's")),
    ] == [WRONG, WRONG, LIMITED]


@pytest.mark.settings(registrations_per_address=2)
async def test_registrations_are_limited_by_address_refused_ones_too(api):
    async def register(address, name):
        input = {"name": name, "email": f"{name}@example.org", "password": PASSWORD}
        register = document("register", "userErrors { code }", ["input"])
        return outcome(await visitor_at(api, address).post(register, input=input))

    assert [await register(ABROAD, name) for name in "aab"] == ["OK", "ALREADY_EXISTS", LIMITED]
    assert await register(HOME, "b") == "OK"
