"""What stands before the routes."""

from time import perf_counter

import structlog
from starlette.datastructures import MutableHeaders
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from library_gql.settings import Settings
from library_gql.web.answers import answer_for_error
from library_gql.web.graphql import GraphQLEndpoint
from library_gql.web.service import address_of, begin_request, service_of

log = structlog.get_logger()

_POLLED = ("/healthz", "/readyz", "/metrics")
_BROKEN_OFF = 499  # as nginx logs it
_EXPOSED = (
    "Accept-Ranges", "Content-Disposition", "Content-Range", "ETag", "Location", "Retry-After",
    "WWW-Authenticate", "X-Request-Id",
)  # fmt: skip


def middleware(settings: Settings) -> list[Middleware]:
    """From the outside in. What isn't configured isn't there to cost time."""
    layers = []
    if proxies := [str(network) for network in settings.trusted_proxies]:
        layers.append(Middleware(ProxyHeadersMiddleware, proxies))
    if settings.cors_origins:
        # No cookies are used, so none are allowed.
        cors = Middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=("GET", "HEAD", "POST"),
            allow_headers=("*",),
            expose_headers=_EXPOSED,
            max_age=7200,
        )
        layers.append(cors)
    return [*layers, Middleware(GraphQLEndpoint), Middleware(OtherRequests)]


class OtherRequests:
    """Gives a request that isn't GraphQL an id, safe headers, a coded error and a log line."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, request_id, status = perf_counter(), begin_request(), 0

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["x-request-id"] = request_id
                headers.setdefault("cache-control", "no-store")
                headers.setdefault("x-content-type-options", "nosniff")
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        except ClientDisconnect:
            status = _BROKEN_OFF
        except Exception as error:
            if status:
                raise  # the server logs it, and breaks the connection off
            answer = answer_for_error(error, request_id, 400)
            wait = {"retry-after": str(answer.retry_after)} if answer.retry_after else None
            response = Response(answer.body, answer.status, wait, "application/json")
            await response(scope, receive, send_with_headers)
        finally:
            _report(Request(scope), status, began)


def _report(request: Request, status: int, began: float) -> None:
    # The route's pattern, for the URL itself may hold a token or a file's name.
    route = getattr(request.scope.get("route"), "path", "unknown")
    service_of(request).metrics.count_request(route, status)
    if route not in _POLLED or status != 200:
        log.info(
            "request",
            method=request.method,
            route=route,
            address=address_of(request),
            duration_ms=round((perf_counter() - began) * 1000, 1),
            status=status,
        )
