"""Our schema, loaders and statements on graphql-core's own executor."""

from starlette.applications import Starlette

from library_gql.logs import configure_logging
from library_gql.settings import load_settings
from library_gql.web.app import create_app
from library_gql.web.workers import collect_garbage_rarely


def app() -> Starlette:
    settings = load_settings()
    assert settings.database_url
    configure_logging(settings)
    collect_garbage_rarely()
    return create_app(settings, settings.database_url, run_jobs=False, stock_executor=True)
