"""The Relay compiler accepts schema.graphql, and the server answers the queries that it writes."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import node

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The text of each operation, by name."""
    project = tmp_path_factory.mktemp("relay")
    shutil.copytree(HERE / "relay", project / "src")
    shutil.copy(HERE.parents[1] / "schema.graphql", project)
    (project / "texts.json").write_text("{}")
    config = {
        "src": "src",
        "schema": "schema.graphql",
        "language": "typescript",
        "persistConfig": {"file": "texts.json"},
    }
    (project / "relay.config.json").write_text(json.dumps(config))
    subprocess.run([node.install(HERE) / ".bin" / "relay-compiler"], cwd=project, check=True)
    texts = json.loads((project / "texts.json").read_text()).values()
    return {re.match(r"\w+ (\w+)", text)[1]: text for text in texts}


async def test_refetching_a_fragment(compiled, librarian):
    id = await librarian.add_book("Emma", copies=2)
    book = {"__typename": "Book", "id": id, "title": "Emma", "availableCopies": 2}
    assert await librarian.query(compiled["BookRefetch"], id=id) == {"node": book}


async def test_paging_in_both_directions(compiled, librarian):
    for title in "ABCDE":
        await librarian.add_book(title)

    async def page(**variables):
        books = (await librarian.query(compiled["CataloguePage"], **variables))["books"]
        return "".join(edge["node"]["title"] for edge in books["edges"]), books["pageInfo"]

    titles, start = await page(first=3)
    assert (titles, start["hasNextPage"]) == ("ABC", True)
    titles, end = await page(first=3, after=start["endCursor"])
    assert (titles, end["hasNextPage"]) == ("DE", False)
    titles, middle = await page(last=2, before=end["startCursor"])
    assert (titles, middle["hasPreviousPage"]) == ("BC", True)


async def test_paging_within_a_node(compiled, librarian, member):
    for title in "AB":
        input = {"bookId": await librarian.add_book(title)}
        await member.query(compiled["operationsBorrowMutation"], input=input)
    after = None
    for title in "BA":
        page = await member.query(compiled["LoansPage"], id=member.id, first=1, after=after)
        [edge] = page["node"]["borrowings"]["edges"]
        assert edge["node"]["book"]["title"] == title
        after = edge["cursor"]
