"""The routes of OAuth2."""

from collections.abc import Awaitable, Callable
from urllib.parse import parse_qsl

from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import Route

from library_gql.accounts import keys, logins
from library_gql.actor import NOBODY
from library_gql.errors import Failure, Invalid, RateLimited, Refusal, Unavailable
from library_gql.oauth import server
from library_gql.oauth.adapters import Parameters
from library_gql.oauth.server import Consent, Reply
from library_gql.web.oauth_pages import problem_page, sign_in_page
from library_gql.web.service import address_of, base_url_of, service_of

_FORM_TYPE = "application/x-www-form-urlencoded"
_FORM_BYTES = 16 * 1024
_NO_STORE = {"cache-control": "no-store"}


async def authorize(request: Request) -> Response:
    """The sign-in page. Its form posts to the same address, so it needs no cookie."""
    library = service_of(request).library
    try:
        query = _parse(request.scope["query_string"])
        outcome = await library.run(NOBODY, server.review, query)
        if isinstance(outcome, Reply):
            return _back_to_app(request, outcome)
        if request.method == "POST":
            return await _sign_in(request, query, outcome)
    except Failure as failure:
        return _with_retry(problem_page(str(failure), _status(failure)), failure)
    return sign_in_page(library.settings, outcome)


async def _sign_in(request: Request, query: Parameters, consent: Consent) -> Response:
    library = service_of(request).library
    form = dict(await _read_form(request))
    login, proof = form.get("login", ""), None
    try:
        if "cancel" not in form:
            password = form.get("password", "")
            proof = await logins.prove(library, login, password, address_of(request))
        return _back_to_app(request, await library.run(NOBODY, server.decide, query, proof))
    except (Refusal, Failure) as problem:
        page = sign_in_page(library.settings, consent, login, str(problem), _status(problem))
        return _with_retry(page, problem)


def _back_to_app(request: Request, reply: Reply) -> Response:
    """An app that can't be identified gets no redirect, so nobody can send users astray."""
    if location := reply.redirect(base_url_of(request)):
        return RedirectResponse(location, 303, _NO_STORE)
    reason = reply.body.get("error_description") or reply.body["error"]
    return problem_page(f"The app that sent you here made a mistake: {reason}", 400)


def _form_endpoint(verb: Callable[..., Awaitable[Reply]]) -> Callable[..., Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        try:
            form, authorization = await _read_form(request), request.headers.get("authorization")
            reply = await service_of(request).library.run(NOBODY, verb, form, authorization)
        except Failure as failure:
            return _json_failure(failure)
        return JSONResponse(reply.body, reply.status, dict(reply.headers))

    return endpoint


async def metadata(request: Request) -> Response:
    return JSONResponse(server.metadata(base_url_of(request)))


async def key_set(request: Request) -> Response:
    try:
        public_keys = await keys.public_keys(service_of(request).library.reader())
    except Unavailable as failure:
        return _json_failure(failure)
    # A new key signs at once, so no copy of the set may be served unchecked.
    return JSONResponse(public_keys, headers={"cache-control": "no-cache"})


async def _read_form(request: Request) -> Parameters:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != _FORM_TYPE:
        raise Invalid(f"Send the parameters as {_FORM_TYPE}.")
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _FORM_BYTES:
            break
    return _parse(body)


def _parse(encoded: bytes) -> Parameters:
    if len(encoded) > _FORM_BYTES:
        raise Invalid(f"The parameters are larger than {_FORM_BYTES // 1024} KB.")
    try:
        return parse_qsl(encoded.decode(), errors="strict")
    except ValueError:
        raise Invalid("The parameters are not URL-encoded UTF-8.") from None


def _json_failure(failure: Failure) -> Response:
    error = "temporarily_unavailable" if isinstance(failure, Unavailable) else "invalid_request"
    body = {"error": error, "error_description": str(failure)}
    return _with_retry(JSONResponse(body, _status(failure), _NO_STORE), failure)


def _status(problem: Exception) -> int:
    if isinstance(problem, Unavailable):
        return 503
    return 429 if isinstance(problem, RateLimited) else 400


def _with_retry(response: Response, problem: Exception) -> Response:
    if isinstance(problem, Failure) and problem.retry_after:
        response.headers["retry-after"] = str(problem.retry_after)
    return response


routes = [
    Route(server.AUTHORIZE_PATH, authorize, methods=["GET", "POST"]),
    Route(server.TOKEN_PATH, _form_endpoint(server.grant_tokens), methods=["POST"], name="token"),
    Route(server.REVOKE_PATH, _form_endpoint(server.revoke), methods=["POST"], name="revoke"),
    Route(server.METADATA_PATH, metadata),
    Route(server.KEYS_PATH, key_set),
]
