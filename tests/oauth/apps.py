"""An OAuth2 client whose every parameter a test can spoil."""

import asyncio
import base64
import hashlib

import httpx

from library_gql.actor import OPERATOR
from library_gql.oauth.clients import add_client
from tests.support.api import PASSWORD, Client

CALLBACK = "https://app.example.org/callback"
VERIFIER = "a-sample-verifier-" * 3
CHALLENGE = base64.urlsafe_b64encode(hashlib.sha256(VERIFIER.encode()).digest()).decode()[:43]


async def new_app(api, **fields):
    uris = {} if "role" in fields else {"redirect_uris": [CALLBACK]}
    client, secret = await api.library.run(OPERATOR, add_client, {"name": "App", **uris, **fields})
    return App(api.http, client.client_id, secret)


class App:
    def __init__(self, http, id=None, secret=None):
        self.http, self.id, self.secret = http, id, secret

    def authorize_url(self, **changes):
        query = {
            "response_type": "code",
            "client_id": self.id,
            "redirect_uri": CALLBACK,
            "state": "a state",
            "code_challenge": CHALLENGE,
            "code_challenge_method": "S256",
        }
        return str(httpx.URL("/oauth/authorize", params=_given(query | changes)))

    async def submit(self, login, password=PASSWORD, **changes):
        form = {"login": login, "password": password}
        return await self.http.post(self.authorize_url(**changes), data=form)

    async def code_for(self, user, **changes):
        return redirected(await self.submit(user.user.email, **changes))["code"]

    async def post(self, path, **form):
        identity = {"client_id": self.id, "client_secret": self.secret}
        return await self.http.post(path, data=_given(identity | form))

    async def grant(self, grant_type, **form):
        return (await self.post("/oauth/token", grant_type=grant_type, **form)).json()

    async def redeem(self, code, **changes):
        form = {"code": code, "redirect_uri": CALLBACK, "code_verifier": VERIFIER}
        return await self.grant("authorization_code", **form | changes)

    async def sign_in(self, user, **changes):
        return await self.redeem(await self.code_for(user, **changes))

    async def refresh(self, tokens, **form):
        return await self.grant("refresh_token", refresh_token=tokens["refresh_token"], **form)

    def bearing(self, tokens):
        return Client(self.http, tokens["access_token"])


def redirected(response):
    """The parameters with which the browser is sent back to the app."""
    assert response.status_code == 303, response.text
    assert response.headers["location"].startswith(f"{CALLBACK}?")
    return dict(httpx.URL(response.headers["location"]).params)


async def racing(api, *requests):
    """The answers to requests that all reach their session before any can change it."""
    waiting = "SELECT FROM pg_stat_activity WHERE datname = current_database() "
    waiting += "AND wait_event_type = 'Lock'"
    gate = await api.library.database.connect()
    try:
        await gate.execute("BEGIN; SELECT FROM sessions FOR UPDATE")
        answers = asyncio.gather(*requests)
        async with asyncio.timeout(30):
            while len(await api.sql(waiting)) < len(requests):
                await asyncio.sleep(0.02)
    finally:
        await gate.close()
    return await answers


def _given(parameters):
    return {name: value for name, value in parameters.items() if value is not None}
