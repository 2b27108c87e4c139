"""Logging in through the API, from any address."""

import httpx

from tests.support.api import PASSWORD, Client

TOKENS = "accessToken refreshToken expiresIn user { id role }"
VIEWER = "{ viewer { id } }"


def visitor_at(api, address):
    transport = httpx.ASGITransport(api.app, client=(address, 50_000))
    return Client(httpx.AsyncClient(transport=transport, base_url=api.http.base_url))


async def log_in(visitor, login, password=PASSWORD):
    """A client with a new session, and its `refresh_token`."""
    payload = await visitor.attempt("login", TOKENS, input={"login": login, "password": password})
    assert not payload["userErrors"], payload["userErrors"]
    client = Client(visitor.http, payload["accessToken"])
    client.id, client.refresh_token = payload["user"]["id"], payload["refreshToken"]
    return client


async def try_login(visitor, login, password=PASSWORD):
    """What came of it: OK, or the code of the refusal or failure."""
    login_field = "login(input: $input) { userErrors { code } }"
    document = f"mutation ($input: LoginInput!) {{ {login_field} }}"
    return outcome(await visitor.post(document, input={"login": login, "password": password}))


def outcome(response):
    body = response.json()
    if "errors" in body:
        return body["errors"][0]["extensions"]["code"]
    [payload] = body["data"].values()
    return payload["userErrors"][0]["code"] if payload["userErrors"] else "OK"


async def is_signed_in(client):
    body = (await client.post(VIEWER)).json()
    if "errors" not in body:
        return True
    assert body["errors"][0]["extensions"]["code"] == "UNAUTHENTICATED", body
    return False


def faults(payload):
    return {".".join(error["field"] or ()): error["code"] for error in payload["userErrors"]}
