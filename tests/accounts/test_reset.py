import asyncio
import re
from collections import Counter
from datetime import timedelta

import pytest
import time_machine

from library_gql import clock
from library_gql.accounts.new_passwords import set_password
from library_gql.accounts.passwords import hash_password
from library_gql.actor import OPERATOR
from library_gql.errors import Refusal
from tests.accounts.logging_in import faults, is_signed_in, outcome, try_login, visitor_at
from tests.support.api import document

# No jobs run here, so the mail stays in the outbox. tests/notices follows it through SMTP.
pytestmark = pytest.mark.settings(smtp_url="smtp://127.0.0.1:1", mail_from="desk@example.org")
NEW = "a newer password"
REQUEST = document("requestPasswordReset", "userErrors { code }", ["email"])
RESET = document("resetPassword", "userErrors { code }", ["token", "newPassword"])


async def mailed_token(api, user):
    await api.visitor.do("requestPasswordReset", email=user.user.email.upper())
    [(body,)] = await api.sql("DELETE FROM mails RETURNING body")
    return re.search(r"[\w-]{43}", body)[0]


async def reset(visitor, token):
    return outcome(await visitor.post(RESET, token=token, newPassword=NEW))


async def test_a_mailed_token_sets_the_password_and_ends_all_sessions(api, visitor, member):
    earlier, token = await mailed_token(api, member), await mailed_token(api, member)
    assert await is_signed_in(member)
    assert token not in str(await api.sql("SELECT * FROM password_resets, events"))
    assert await reset(visitor, token) == "OK"
    assert not await is_signed_in(member)
    assert await try_login(visitor, member.user.email) == "INVALID_CREDENTIALS"
    assert await try_login(visitor, member.user.email, NEW) == "OK"
    assert await reset(visitor, token) == await reset(visitor, earlier) == "INVALID_CREDENTIALS"


async def test_a_token_works_once_even_when_sent_at_once(api, visitor, member):
    token = await mailed_token(api, member)
    outcomes = await asyncio.gather(*(reset(visitor, token) for _ in range(5)))
    assert Counter(outcomes) == {"OK": 1, "INVALID_CREDENTIALS": 4}


async def test_a_token_expires(api, visitor, member):
    token = await mailed_token(api, member)
    with time_machine.travel(clock.now() + timedelta(minutes=60)):
        assert await reset(visitor, token) == "INVALID_CREDENTIALS"


async def test_a_refused_password_does_not_spend_the_token(api, visitor, member):
    token = await mailed_token(api, member)
    payload = await visitor.attempt("resetPassword", token=token, newPassword="short")
    assert faults(payload) == {"newPassword": "VALIDATION_ERROR"}
    assert await reset(visitor, f" {token}\n") == "OK"


@pytest.mark.parametrize("change", [{"email": "moved@example.org"}, {"isActive": False}])
async def test_a_new_email_or_a_deactivation_voids_the_token(api, member, librarian, change):
    token = await mailed_token(api, member)
    await librarian.do("updateUser", id=member.id, input=change)
    assert await reset(api.visitor, token) == "INVALID_CREDENTIALS"


async def test_only_an_active_account_gets_mail_and_all_get_the_same_answer(api, member, admin):
    inactive = await api.sign_up()
    await admin.do("updateUser", id=inactive.id, input={"isActive": False})
    await admin.do("createUser", input={"name": "No Account", "email": "kin@example.org"})
    for email in (member.user.email, inactive.user.email, "kin@example.org", "nobody@example.org"):
        answer = await api.visitor.attempt("requestPasswordReset", "ok", email=email)
        assert answer == {"ok": True, "userErrors": []}
    assert [str(id) for (id,) in await api.sql("SELECT user_id FROM mails")] == [member.id]


@pytest.mark.settings(password_reset_url="https://app.example.org/reset?lang=en")
async def test_the_link_goes_to_the_configured_page(api, member):
    await api.visitor.do("requestPasswordReset", email=member.user.email)
    [(body,)] = await api.sql("SELECT body FROM mails")
    [token] = re.findall(r"^https://app\.example\.org/reset\?lang=en&token=(.+)$", body, re.M)
    assert await reset(api.visitor, token) == "OK"


@pytest.mark.settings(smtp_url=None)
async def test_without_mail_the_caller_is_told_whom_to_ask(visitor, member):
    payload = await visitor.attempt("requestPasswordReset", "ok", email=member.user.email)
    assert not payload["ok"]
    assert "Ask the staff" in payload["userErrors"][0]["message"]


@pytest.mark.settings(reset_mails_per_account=2, reset_mails_per_address=3)
async def test_mail_is_limited_by_recipient_and_by_address(api, member):
    async def ask(address, email):
        return outcome(await visitor_at(api, address).post(REQUEST, email=email))

    for email in (member.user.email, "nobody@example.org"):
        outcomes = [await ask(f"192.0.2.{at}", email) for at in range(3)]
        assert outcomes == ["OK", "OK", "RATE_LIMITED"]
    assert len(await api.sql("SELECT FROM mails")) == 2
    assert [await ask("192.0.2.0", f"{name}@example.org") for name in "ab"] == [
        "OK",
        "RATE_LIMITED",
    ]


@pytest.mark.settings(login_failures_per_account=1)
async def test_a_reset_lifts_a_lockout(api, visitor, member):
    for at in range(5):
        await try_login(visitor_at(api, f"192.0.2.{at}"), member.user.email, "a guess")
    assert await try_login(visitor, member.user.email) == "RATE_LIMITED"
    assert await reset(visitor, await mailed_token(api, member)) == "OK"
    assert await try_login(visitor, member.user.email, NEW) == "OK"


async def test_the_operator_gives_a_borrower_an_account_if_it_is_clear_whom(api, member, admin):
    async def set_for(login):
        await api.library.run(OPERATOR, set_password, login, await hash_password(NEW))

    for username, email in [("a", "kin@example.org"), ("b", "kin@example.org")]:
        await admin.do("createUser", input={"name": "Kin", "username": username, "email": email})
    with pytest.raises(Refusal, match="Several borrowers share"):
        await set_for("kin@example.org")
    await set_for("a")
    assert await try_login(api.visitor, "kin@example.org", NEW) == "OK"
    with pytest.raises(Refusal, match="Another account has"):
        await set_for("b")
    with pytest.raises(Refusal, match="No user has"):
        await set_for("c")
