"""What an access token must be, and the keys that sign it."""

import base64
import json
from datetime import timedelta

import pytest
import time_machine
from joserfc import jwt
from joserfc.jwk import ECKey, KeySet, OctKey

from library_gql import clock
from library_gql.accounts import keys
from library_gql.actor import OPERATOR
from tests.accounts.logging_in import is_signed_in, log_in
from tests.oauth.apps import App
from tests.support.api import Client


def encoded(part):
    return base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=")


async def published(api):
    return (await api.http.get("/.well-known/jwks.json")).json()


async def test_only_a_token_that_we_signed_for_this_api_is_admitted(api, member):
    [key] = await keys.verifying_keys(api.library.reader())
    token = jwt.decode(member.token, key)
    header, claims = token.header, token.claims
    head, body, signature = member.token.split(".")
    public_key_as_secret = OctKey.import_key(key.as_dict(private=False)["x"])

    assert await is_signed_in(Client(api.http, jwt.encode(header, claims, key)))
    forgeries = {
        "expired": jwt.encode(header, claims | {"exp": claims["iat"] - 1}, key),
        "another issuer": jwt.encode(header, claims | {"iss": "https://example.org"}, key),
        "another audience": jwt.encode(header, claims | {"aud": "another-api"}, key),
        "another type": jwt.encode(header | {"typ": "JWT"}, claims, key),
        "another key": jwt.encode(header, claims, ECKey.generate_key()),
        "another algorithm": jwt.encode(header | {"alg": "HS256"}, claims, public_key_as_secret),
        "altered": f"{head}.{encoded(claims | {'exp': claims['exp'] + 1})}.{signature}",
        "unsigned": f"{encoded(header | {'alg': 'none'})}.{body}.",
        "signature left off": f"{head}.{body}.",
        "cut short": member.token[:-8],
    }
    odd_headers = [[], ["alg"], "alg", 1, {"alg": []}, header | {"kid": {}}, header | {"crit": 1}]
    forgeries |= {str(odd): f"{encoded(odd)}.{body}.{signature}" for odd in odd_headers}
    for name, forgery in forgeries.items():
        assert not await is_signed_in(Client(api.http, forgery)), name


async def test_the_key_set_verifies_tokens_and_holds_no_secret(api, member):
    key_set = await published(api)
    assert [set(key) for key in key_set["keys"]] == [{"kty", "crv", "x", "y", "kid", "use", "alg"}]
    assert jwt.decode(member.token, KeySet.import_key_set(key_set)).claims["sub"] == member.id


async def test_rotation_logs_nobody_out_and_replicas_agree(open_api, api, member):
    replica = await open_api()
    assert await is_signed_in(member.at(replica.http))
    new_id = await api.library.run(OPERATOR, keys.rotate)
    later = await log_in(api.visitor, member.user.email)
    key_set = await published(replica)
    assert key_set == await published(api)
    assert jwt.decode(later.token, KeySet.import_key_set(key_set)).header["kid"] == new_id
    assert await is_signed_in(member.at(replica.http))
    assert await is_signed_in(later.at(replica.http))


async def test_a_rotation_drops_the_keys_that_have_long_stopped_signing(api):
    ids, began = [], clock.now()
    for days in (0, 10, 20, 20):
        with time_machine.travel(began + timedelta(days)):
            ids.append(await api.library.run(OPERATOR, keys.rotate))
    assert {key["kid"] for key in (await published(api))["keys"]} == set(ids[1:])


async def test_revoked_keys_void_access_tokens_but_not_sessions(api, member):
    before = await log_in(api.visitor, member.user.email)
    assert await is_signed_in(before)
    await api.library.run(OPERATOR, keys.rotate, revoke=True)
    assert not await is_signed_in(before)
    own = App(api.http)
    assert await is_signed_in(own.bearing(await own.refresh(vars(before))))


@pytest.mark.settings(public_url="https://library.example.org/")
async def test_the_public_url_is_the_issuer_whatever_host_is_asked_for(api):
    metadata = (await api.http.get("/.well-known/oauth-authorization-server")).json()
    assert metadata["issuer"] == "https://library.example.org"
    assert metadata["token_endpoint"] == "https://library.example.org/oauth/token"
