"""The authorization server: Authlib's, at the desk. Each request is one transaction."""

from typing import Any, NamedTuple

from authlib.common.urls import add_params_to_uri
from authlib.oauth2 import OAuth2Error
from authlib.oauth2.rfc6749 import AuthorizationServer
from sqlalchemy.util import await_, greenlet_spawn

from library_gql.accounts.logins import Proof, admit
from library_gql.accounts.tokens import OWN_CLIENT
from library_gql.actor import SCOPES
from library_gql.desk import Desk
from library_gql.oauth import grants
from library_gql.oauth.adapters import AUTH_METHODS, KnownClient, Parameters, Request
from library_gql.oauth.clients import find_client

AUTHORIZE_PATH = "/oauth/authorize"
TOKEN_PATH = "/oauth/token"
REVOKE_PATH = "/oauth/revoke"
KEYS_PATH = "/.well-known/jwks.json"
METADATA_PATH = "/.well-known/oauth-authorization-server"


class Reply(NamedTuple):
    status: int
    body: Any
    headers: list[tuple[str, str]]

    def redirect(self, issuer: str) -> str | None:
        """Where to send the browser, if anywhere. `iss` tells the app who answers (RFC 9207)."""
        location = dict(self.headers).get("Location")
        return location and add_params_to_uri(location, [("iss", issuer)])


class Consent(NamedTuple):
    """What the sign-in page asks the user to agree to."""

    client_name: str
    scopes: list[str]


def metadata(issuer: str) -> dict[str, Any]:
    """RFC 8414."""
    return {
        "issuer": issuer,
        "authorization_endpoint": issuer + AUTHORIZE_PATH,
        "token_endpoint": issuer + TOKEN_PATH,
        "revocation_endpoint": issuer + REVOKE_PATH,
        "jwks_uri": issuer + KEYS_PATH,
        "scopes_supported": sorted(SCOPES),
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "grant_types_supported": ["authorization_code", "refresh_token", "client_credentials"],
        "code_challenge_methods_supported": ["S256"],
        "token_endpoint_auth_methods_supported": AUTH_METHODS,
        "revocation_endpoint_auth_methods_supported": AUTH_METHODS,
        "authorization_response_iss_parameter_supported": True,
    }


async def review(desk: Desk, query: Parameters) -> Consent | Reply:
    """What an authorization request asks for, or else why it is refused."""
    try:
        grant = await greenlet_spawn(_Server(desk).get_consent_grant, Request(query))
    except OAuth2Error as error:
        return Reply(*error())
    return Consent(grant.client.record.name, grant.request.scope.split())


async def decide(desk: Desk, query: Parameters, proof: Proof | None) -> Reply:
    """Answer an authorization request: with a code if the user has signed in, else with a no."""
    server, user = _Server(desk), await admit(desk, proof) if proof else None
    try:
        grant = await greenlet_spawn(server.get_consent_grant, Request(query))
    except OAuth2Error as error:
        return Reply(*error())
    respond: Any = server.create_authorization_response
    return Reply(*await greenlet_spawn(respond, grant.request, user, grant))


async def grant_tokens(desk: Desk, form: Parameters, authorization: str | None) -> Reply:
    """A refusal is a reply like any other, so what it did to a reused token's session is kept."""
    try:
        request = Request(form, authorization).or_own_client()
    except OAuth2Error as error:
        return Reply(*error())
    return Reply(*await greenlet_spawn(_Server(desk).create_token_response, request))


async def revoke(desk: Desk, form: Parameters, authorization: str | None) -> Reply:
    try:
        request = Request(form, authorization).or_own_client()
    except OAuth2Error as error:
        return Reply(*error())
    return Reply(
        *await greenlet_spawn(_Server(desk).create_endpoint_response, "revocation", request)
    )


class _Server(AuthorizationServer):
    def __init__(self, desk: Desk) -> None:
        super().__init__(sorted(SCOPES))
        self.desk = desk
        self.register_grant(grants.CodeGrant, [grants.RequiredS256()])
        self.register_grant(grants.RefreshGrant)
        self.register_grant(grants.ClientGrant)
        self.register_endpoint(grants.Revocation)

    def generate_token(self, *_: Any, **given: Any) -> Any:
        """Authlib's `user` is whatever a grant's `authenticate_user` returns: here, the session."""
        return grants.token_response(self.desk, given["user"], given["scope"])

    def query_client(self, client_id: str) -> Any:
        if client_id == OWN_CLIENT:
            return KnownClient.own()
        record = await_(find_client(self.desk, client_id))
        return record and KnownClient(record)

    def create_oauth2_request(self, request: Any) -> Any:
        return request

    def handle_response(self, status: int, body: Any, headers: Any) -> Any:
        return status, body, headers

    def save_token(self, token: Any, request: Any) -> None:
        """Issuing the tokens has updated their session."""

    def send_signal(self, name: str, *args: Any, **kwargs: Any) -> None:
        pass
