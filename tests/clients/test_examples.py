"""Every ```graphql block of the docs, and each of GraphiQL's tabs, works on the demo library.

A page's examples run in order, as the ADMIN unless the first line says `# As a MEMBER`,
`# As a LIBRARIAN` or `# Without a token`. Required variables are filled by name: `$login`,
`$password` and `$userId` are the sample member's, `$bookId` is a book with a free copy, and any
`$thingId` is the last `thing { id }` that the page selected.
"""

import asyncio
import json
import re
from pathlib import Path
from textwrap import dedent

import pytest
from graphql import NonNullTypeNode, OperationType, get_operation_ast, parse

from library_gql.web import graphiql
from tests.clients.demo import book_id, stocked
from tests.clients.sites import static_site
from tests.support.sockets import connected, listening

ROOT = Path(__file__).parents[2]


def examples_in(page):
    blocks = re.findall(r"^ *```graphql\n(.*?)^ *```", page.read_text("utf-8"), re.M | re.S)
    return [dedent(block) for block in blocks]


PAGES = {"GraphiQL": graphiql.examples()} | {
    page.relative_to(ROOT).as_posix(): examples
    for pattern in ("README.md", "docs/**/*.md", "examples/*/README.md")
    for page in sorted(ROOT.glob(pattern))
    if (examples := examples_in(page))
}


@pytest.fixture
def no_such_isbn(tmp_path, monkeypatch):
    """Settings under which a local stand-in answers `lookupIsbn`."""
    monkeypatch.setenv("no_proxy", "*")
    volumes = tmp_path / "outside/books/v1/volumes"
    volumes.parent.mkdir(parents=True)
    volumes.write_text('{"totalItems": 0}')
    with static_site(tmp_path / "outside") as site:
        yield {"open_library_url": f"http://{site}", "google_books_url": f"http://{site}"}


@pytest.fixture
async def reader(open_api, no_such_isbn):
    api = await open_api(**no_such_isbn)
    async with listening(api) as url:
        demo = await stocked(api, url)
        admin = await demo.log_in("admin")
        known = {
            "login": "member",
            "password": demo.passwords["member"],
            "userId": (await admin.get("user", "id", username="member"))["id"],
            "bookId": await book_id(admin, "Dracula"),
        }
        yield Reader(api, demo, known)


class Reader:
    """Someone who tries out a page from top to bottom."""

    def __init__(self, api, demo, known):
        self.api, self.demo, self.known = api, demo, known

    async def try_out(self, example):
        client = await self._client_for(example)
        operation = get_operation_ast(parse(example))
        required = [
            definition.variable.name.value
            for definition in operation.variable_definitions or ()
            if isinstance(definition.type, NonNullTypeNode) and not definition.default_value
        ]
        variables = {name: self.known[name] for name in required}
        if operation.operation is OperationType.SUBSCRIPTION:
            await self._open(client, example, variables)
        else:
            self._look_through(await client.query(example, **variables))

    async def _open(self, client, subscription, variables):
        async with connected(self.demo.url, client) as connection, asyncio.timeout(30):
            await connection.start(subscription, **variables)
            after = await connection.start("{ categories { totalCount } }")  # a refusal is quicker
            while (message := json.loads(await connection.raw.recv()))["id"] != after:
                assert message["type"] == "next" and "errors" not in message["payload"], message

    async def _client_for(self, example):
        if example.startswith("# Without a token"):
            return self.api.visitor
        role = re.match(r"# As an? (MEMBER|LIBRARIAN|ADMIN)", example)
        return await self.demo.log_in(role[1].lower() if role else "admin")

    def _look_through(self, value, name=""):
        if isinstance(value, list):
            for each in value:
                self._look_through(each, name)
        elif isinstance(value, dict):
            assert not value.get("userErrors"), value["userErrors"]
            if "id" in value:
                self.known[f"{name}Id"] = value["id"]
            for key, inner in value.items():
                self._look_through(inner, key)


@pytest.mark.parametrize("page", PAGES)
async def test_the_examples_work(reader, page):
    for example in PAGES[page]:
        print(example)  # on a failure, the last one shown is to blame
        await reader.try_out(example)


async def test_examples_that_dont_work_are_noticed(reader):
    for example, complaint in (
        ("{ books { nodes { pages } } }", "pages"),
        ("# As a MEMBER\n{ users { totalCount } }", "FORBIDDEN"),
        ('mutation { returnBook(input: {barcode: "?"}) { userErrors { code } } }', "NOT_FOUND"),
        ("# As a MEMBER\nsubscription { eventRecorded { cursor } }", "FORBIDDEN"),
    ):
        with pytest.raises(AssertionError, match=complaint):
            await reader.try_out(example)
    assert "docs/api.md" in PAGES
