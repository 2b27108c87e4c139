"""Our requests and records, in the shapes that Authlib asks for."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from authlib.oauth2.rfc6749 import (
    ClientMixin,
    InvalidClientError,
    InvalidRequestError,
    OAuth2Request,
)
from authlib.oauth2.rfc6749.requests import BasicOAuth2Payload

from library_gql.accounts.models import Client, Session
from library_gql.accounts.secrets import has_digest
from library_gql.accounts.tokens import OWN_CLIENT
from library_gql.oauth.models import AuthorizationCode

Parameters = Sequence[tuple[str, str]]

AUTH_METHODS = ["client_secret_basic", "client_secret_post", "none"]
# Authlib quotes these in its errors, where RFC 6749 allows only some characters.
_QUOTED = ("response_type", "grant_type", "redirect_uri", "code_challenge")
_QUOTABLE = re.compile(r"[ !#-\[\]-~]*")


class Request(OAuth2Request):
    def __init__(self, parameters: Parameters, authorization: str | None = None) -> None:
        """A parameter without a value counts as absent (RFC 6749, 3.1)."""
        # Authlib insists on https. Here TLS is the business of the proxy in front.
        super().__init__("POST", "https://library-gql/", headers=_basic_header(authorization))
        given = [(name, value) for name, value in parameters if value]
        self._form = dict(given)
        self.payload = BasicOAuth2Payload(self._form)
        if len(self._form) < len(given):
            raise InvalidRequestError("A parameter is given twice.")
        for name in _QUOTED:
            if not _QUOTABLE.fullmatch(self._form.get(name, "")):
                raise InvalidRequestError(f"'{name}' has a character that is not allowed.")

    @property
    def form(self) -> dict[str, str]:
        return self._form

    def or_own_client(self) -> Self:
        """Tokens from the `login` mutation are refreshed and revoked without naming a client."""
        if not self.headers:
            self._form.setdefault("client_id", OWN_CLIENT)
        return self


def _basic_header(authorization: str | None) -> dict[str, str]:
    scheme, _, credentials = (authorization or "").partition(" ")
    if scheme.lower() != "basic":
        return {}
    try:
        if ":" in base64.b64decode(credentials).decode():
            return {"Authorization": f"Basic {credentials}"}
    except ValueError:
        pass
    raise InvalidClientError("The Authorization header is malformed.", status_code=401)


@dataclass(frozen=True)
class KnownClient(ClientMixin):
    record: Client

    @classmethod
    def own(cls) -> Self:
        return cls(Client(client_id=OWN_CLIENT, redirect_uris=[], scopes=[]))

    def get_client_id(self) -> str:
        return self.record.client_id

    def get_default_redirect_uri(self) -> Any:
        return self.record.redirect_uris[0] if len(self.record.redirect_uris) == 1 else None

    def get_allowed_scope(self, scope: Any) -> Any:
        """What was asked for, or all, as far as the client may have it. None if that is nothing."""
        asked = (scope or "").split() or self.record.scopes
        return " ".join(name for name in self.record.scopes if name in asked) or None

    def check_redirect_uri(self, redirect_uri: str) -> bool:
        return redirect_uri in self.record.redirect_uris

    def check_client_secret(self, client_secret: str) -> bool:
        return has_digest(client_secret, self.record.secret_digest)

    def check_endpoint_auth_method(self, method: str, endpoint: str) -> bool:
        return (method == "none") == (self.record.secret_digest is None)

    def check_response_type(self, response_type: str) -> bool:
        return response_type == "code" and self.check_grant_type("authorization_code")

    def check_grant_type(self, grant_type: str) -> bool:
        if self.record.role:
            return grant_type == "client_credentials"
        return grant_type == "refresh_token" or (
            grant_type == "authorization_code" and bool(self.record.redirect_uris)
        )


@dataclass(frozen=True)
class Credential:
    """A token, which stands for its session."""

    session: Session

    def check_client(self, client: KnownClient) -> bool:
        return client.get_client_id() == (self.session.client_id or OWN_CLIENT)

    def get_scope(self) -> str:
        return " ".join(self.session.scopes)


@dataclass(frozen=True)
class Code(Credential):
    record: AuthorizationCode
    code_challenge_method = "S256"

    @property
    def code_challenge(self) -> str:
        return self.record.code_challenge

    def get_redirect_uri(self) -> str | None:
        return self.record.redirect_uri
