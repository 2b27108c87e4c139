"""The app of one worker."""

import json
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext

from starlette.applications import Starlette
from starlette.routing import Route

from library_gql import jobs
from library_gql.library import open_library
from library_gql.logs import configure_logging
from library_gql.settings import WORKER_VARIABLE, Settings, load_settings
from library_gql.web import health, oauth, websocket
from library_gql.web.graphql import GraphQLEndpoint
from library_gql.web.service import Service


def create_app(
    settings: Settings, url: str, *, run_jobs: bool = True, stock_executor: bool = False
) -> Starlette:
    """`url` is that of a migrated database."""

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        async with open_library(settings, url, serving=True) as library:
            app.state.service = Service(library, stock_executor=stock_executor)
            async with jobs.running(library) if run_jobs else nullcontext():
                yield

    routes = [
        Route("/graphql", GraphQLEndpoint(), methods=["GET", "POST"]),
        *websocket.routes,
        *health.routes,
        *oauth.routes,
    ]
    return Starlette(routes=routes, lifespan=lifespan)


def worker_app() -> Starlette:
    """For uvicorn's workers, which `serve` starts."""
    given = json.loads(os.environ[WORKER_VARIABLE])
    settings = load_settings(demo=given["demo"])
    configure_logging(settings)
    return create_app(settings, given["url"])
