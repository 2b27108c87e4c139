"""The sign-in page and the authorization code."""

from datetime import timedelta

import pytest
import time_machine

from library_gql import clock
from tests.accounts.logging_in import is_signed_in, try_login
from tests.oauth.apps import CALLBACK, CHALLENGE, VERIFIER, App, new_app, racing, redirected
from tests.support.api import PASSWORD


async def test_signing_in_yields_a_code_and_the_code_tokens(app, member):
    state = 'ü "&=#\r\nSet-Cookie: x'
    answer = redirected(await app.submit(member.user.username, state=state))
    assert (answer["state"], answer["iss"]) == (state, "http://library.test")
    tokens = await app.redeem(answer["code"])
    assert (tokens["token_type"], tokens["scope"], tokens["expires_in"]) == (
        "Bearer",
        "read write",
        900,
    )
    assert await app.bearing(tokens).get("viewer", "id") == {"id": member.id}


async def test_nobody_is_redirected_but_to_a_registered_uri_exactly(app, member):
    near_misses = [
        f"{CALLBACK}/",
        f"{CALLBACK}?x=1",
        f"{CALLBACK}/../other",
        CALLBACK.upper(),
        CALLBACK.replace("https", "http"),
        CALLBACK.replace(".org", ".org:443"),
        CALLBACK.replace(".org", ".org.example.net"),
        'https://ü"<script>',
    ]
    requests = [{"redirect_uri": uri} for uri in near_misses]
    requests += [{"client_id": id} for id in (None, "unknown", "a\0", "library-gql")]
    requests += [{"redirect_uri": near_misses[0], "response_type": "token"}]
    for changes in requests:
        response = await app.submit(member.user.email, **changes)
        assert (response.status_code, response.headers.get("location")) == (400, None), changes
        assert "<form" not in response.text and "<script" not in response.text
    twice = await app.http.get(f"{app.authorize_url()}&redirect_uri={near_misses[0]}")
    assert twice.status_code == 400


async def test_other_mistakes_go_back_to_the_app(app, member):
    mistakes = [
        ({"code_challenge": None, "code_challenge_method": None}, "invalid_request"),
        ({"code_challenge": None}, "invalid_request"),
        ({"code_challenge": "short"}, "invalid_request"),
        ({"code_challenge_method": None}, "invalid_request"),
        ({"code_challenge_method": "plain"}, "invalid_request"),
        ({"response_type": "token"}, "unsupported_response_type"),
        ({"scope": "read admin"}, "invalid_scope"),
    ]
    for changes, error in mistakes:
        answer = redirected(await app.submit(member.user.email, **changes))
        assert (answer["error"], answer["state"], answer.get("code")) == (error, "a state", None)


async def test_the_page_keeps_text_as_text_and_stays_out_of_frames(api):
    app = await new_app(api, name="<b>{App}</b>")
    page = await app.submit('"><i>', "not the one")
    assert page.status_code == 400
    assert "The login or the password is wrong." in page.text
    assert "&lt;b&gt;{App}&lt;/b&gt;" in page.text and 'value="&quot;&gt;&lt;i&gt;"' in page.text
    assert "not the one" not in page.text
    assert "frame-ancestors 'none'" in page.headers["content-security-policy"]
    assert page.headers["cache-control"] == "no-store"


@pytest.mark.settings(login_failures_per_account=2)
async def test_the_page_and_the_mutation_share_one_throttle(app, visitor, member):
    await app.submit(member.user.email, "a guess")
    await try_login(visitor, member.user.email, "a guess")
    page = await app.submit(member.user.email)
    assert page.status_code == 429
    assert "Try again in 15 minutes" in page.text and "retry-after" in page.headers


async def test_an_inactive_user_gets_no_code(app, member, librarian):
    await librarian.do("updateUser", id=member.id, input={"isActive": False})
    page = await app.submit(member.user.email)
    assert page.status_code == 400 and "deactivated" in page.text


async def test_a_code_needs_its_verifier_its_uri_and_its_client(api, app, member):
    code = await app.code_for(member)
    attempts = [
        ({"code_verifier": VERIFIER + "x"}, "invalid_grant"),
        ({"code_verifier": CHALLENGE}, "invalid_grant"),
        ({"code_verifier": None}, "invalid_request"),
        ({"redirect_uri": f"{CALLBACK}/"}, "invalid_grant"),
        ({"redirect_uri": None}, "invalid_grant"),
        ({"client_id": (await new_app(api)).id}, "invalid_grant"),
        ({"client_id": None}, "unauthorized_client"),
    ]
    for changes, error in attempts:
        assert (await app.redeem(code, **changes))["error"] == error, changes
    assert (await app.redeem(code + "x"))["error"] == "invalid_grant"
    assert "access_token" in await app.redeem(code)


async def test_a_confidential_app_needs_its_secret_and_the_verifier_too(api, member):
    app = await new_app(api, is_confidential=True)
    code = await app.code_for(member)
    for secret in (None, "not the secret"):
        assert (await App(api.http, app.id, secret).redeem(code))["error"] == "invalid_client"
    assert (await app.redeem(code, code_verifier=None))["error"] == "invalid_request"
    assert "access_token" in await app.redeem(code)


async def test_a_replayed_code_ends_the_session_unless_the_verifier_is_wrong(app, member):
    code = await app.code_for(member)
    tokens = await app.redeem(code)
    await app.redeem(code, code_verifier=VERIFIER + "x")
    assert await is_signed_in(app.bearing(tokens))
    assert (await app.redeem(code))["error"] == "invalid_grant"
    assert not await is_signed_in(app.bearing(tokens))
    assert (await app.refresh(tokens))["error"] == "invalid_grant"


async def test_a_code_sent_twice_at_once_is_redeemed_once(api, app, member):
    code = await app.code_for(member)
    answers = await racing(api, *(app.redeem(code) for _ in range(4)))
    assert sum("access_token" in answer for answer in answers) == 1


async def test_a_code_expires_in_a_minute_or_with_the_password(app, member):
    code = await app.code_for(member)
    with time_machine.travel(clock.now() + timedelta(seconds=60)):
        assert (await app.redeem(code))["error"] == "invalid_grant"
    code = await app.code_for(member)
    await member.do("changePassword", currentPassword=PASSWORD, newPassword="a newer password")
    assert (await app.redeem(code))["error"] == "invalid_grant"
