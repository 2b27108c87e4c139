"""GraphiQL, for a browser that opens /graphql."""

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from strawberry.http.ides import get_graphql_ide_html


def page(request: Request) -> Response:
    return HTMLResponse(get_graphql_ide_html("graphiql"))
