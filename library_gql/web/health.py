"""For whatever watches over the server."""

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from library_gql.errors import Unavailable
from library_gql.web.service import service_of


async def is_up(_: Request) -> Response:
    return JSONResponse({"status": "up"})


async def is_ready(request: Request) -> Response:
    try:
        await service_of(request).library.database.fetch("SELECT")
    except Unavailable as outage:
        return JSONResponse({"status": "unavailable", "message": str(outage)}, 503)
    return JSONResponse({"status": "ready"})


routes = [Route("/healthz", is_up), Route("/readyz", is_ready)]
