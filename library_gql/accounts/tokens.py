"""Access tokens: JWTs in the form of RFC 9068. The role isn't in them, as it can change."""

import secrets
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import ECKey, KeySet

from library_gql.accounts.keys import ALGORITHM
from library_gql.accounts.models import Session
from library_gql.actor import SCOPES
from library_gql.errors import Unauthenticated
from library_gql.ids import RecordId
from library_gql.settings import Settings

AUDIENCE = "library-gql"
OWN_CLIENT = "library-gql"  # stands for the `login` mutation where OAuth2 wants a client
_TYPE = "at+jwt"


class Claims(NamedTuple):
    session_id: RecordId
    scopes: frozenset[str]
    expires_at: datetime


def issuer(settings: Settings) -> str:
    """Not the request's host, which differs between replicas and is the caller's to choose."""
    return settings.public_url or "urn:library-gql"


def lifetime(settings: Settings) -> int:
    return settings.access_token_minutes * 60


def sign(
    settings: Settings, key: ECKey, session: Session, scopes: Iterable[str], now: datetime
) -> str:
    claims = {
        "iss": issuer(settings),
        "aud": AUDIENCE,
        "sub": str(session.user_id or session.client_id),
        "client_id": session.client_id or OWN_CLIENT,
        "sid": session.id,
        "scope": " ".join(sorted(scopes)),
        "iat": int(now.timestamp()),
        "exp": int(now.timestamp()) + lifetime(settings),
        "jti": secrets.token_urlsafe(12),
    }
    return jwt.encode({"alg": ALGORITHM, "typ": _TYPE, "kid": key.kid}, claims, key)


def read(settings: Settings, keys: list[ECKey], token: str) -> Claims:
    """The claims of a token that we signed. Whether it is still good is for the caller to see."""
    try:
        decoded = jwt.decode(token, KeySet([*keys]), [ALGORITHM])
        claims = decoded.claims
        meant_for = decoded.header.get("typ"), claims["iss"], claims["aud"]
        if meant_for == (_TYPE, issuer(settings), AUDIENCE):
            scopes = SCOPES.intersection(claims["scope"].split())
            return Claims(claims["sid"], scopes, datetime.fromtimestamp(claims["exp"], UTC))
    except (JoseError, ValueError, KeyError, TypeError, RecursionError):
        pass
    raise Unauthenticated("The bearer token is not one of this library's access tokens.")
