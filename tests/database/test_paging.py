"""Every order yields each row once, forward and backward, with ties and nulls."""

import asyncio
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

BOOKS = 17
PAGE = "edges { cursor node { id } } pageInfo { hasNextPage hasPreviousPage startCursor endCursor }"
# A list, its order, and the field that the order shows in.
ORDERS = [
    ("books", "TITLE", "title"),
    ("books", "PUBLISHED_DATE", "publishedYear"),
    ("books", "CREATED_AT", "createdAt"),
    ("books", "PRIORITY", "priority"),
    ("books", "SERIES_NUMBER", "seriesNumber"),
    ("books", "RELEVANCE", None),
    ("authors", "NAME", "name"),
    ("authors", "BIRTH_DATE", "birthDate"),
    ("authors", "CREATED_AT", "createdAt"),
    ("borrowings", "BORROW_DATE", "borrowDate"),
    ("borrowings", "DUE_DATE", "dueDate"),
    ("borrowings", "RETURN_DATE", "returnDate"),
]


async def stock(librarian):
    pick = random.Random(1).choice
    for number in range(BOOKS):
        born = pick([None, "1900-01-01", "1950-06-30"])
        author = await librarian.do("createAuthor", input={"name": f"a{number}", "birthDate": born})
        book = await librarian.add_book(
            pick(["sea", "seal", "the sea", "tides"]),
            authorIds=[author["id"]],
            publishedYear=pick([None, 1900, 2000]),
            tags=["sea", f"tag {number}"],
        )
        placed = {"priority": pick([-1, 0, 5]), "seriesNumber": pick([None, 0.1, 2])}
        await librarian.do("categorizeBook", id=book, input=placed)
        dates = {
            "borrowDate": pick(["2020-01-01", "2020-02-01"]),
            "dueDate": pick(["2100-01-01", "2101-01-01"]),
        }
        loan = await librarian.borrow(book, borrowerName=f"b{number}", **dates)
        if returned := pick([None, "2020-03-01", "2020-04-01"]):
            await librarian.give_back(loan, returnDate=returned)


async def walk(client, field, size, forward, between_pages=None, **arguments):
    edges, cursor = [], None
    for _ in range(100):
        window = {"first": size, "after": cursor} if forward else {"last": size, "before": cursor}
        page = await client.get(field, PAGE, **window, **arguments)
        edges = edges + page["edges"] if forward else page["edges"] + edges
        if not page["pageInfo"]["hasNextPage" if forward else "hasPreviousPage"]:
            return edges
        assert len(page["edges"]) == size
        cursor = page["pageInfo"]["endCursor" if forward else "startCursor"]
        if between_pages:
            await between_pages()
    raise AssertionError("the list doesn't end")


async def check_list(client, field, order, shown, direction, size, start, stop):
    arguments = {"orderBy": {"field": order, "direction": direction}}
    if order == "RELEVANCE":
        arguments["filter"] = {"search": "sea"}
    if field == "borrowings":
        arguments["filter"] = {"dueDate": {"gte": "2000-01-01"}}
    whole = await client.get(field, f"{PAGE} nodes {{ {shown or 'id'} }}", first=100, **arguments)
    edges = whole["edges"]
    assert len({edge["node"]["id"] for edge in edges}) == BOOKS
    if shown:
        values = [node[shown] for node in whole["nodes"]]
        known = sorted(
            (value for value in values if value is not None), reverse=direction == "DESC"
        )
        assert values == known + [None] * (BOOKS - len(known))
    for forward in (True, False):
        assert await walk(client, field, size, forward, **arguments) == edges

    async def part(**window):
        return (await client.get(field, PAGE, **window, **arguments))["edges"]

    bounds = {"after": edges[start]["cursor"], "before": edges[stop]["cursor"]}
    assert await part(first=size, offset=start) == edges[start : start + size]
    assert await part(first=size, **bounds) == edges[start + 1 : stop][:size]
    assert await part(last=size, **bounds) == edges[start + 1 : stop][-size:]


async def test_every_order_in_both_directions(librarian):
    await stock(librarian)
    loop, places = asyncio.get_running_loop(), st.integers(0, BOOKS - 1)

    @settings(max_examples=3)
    @given(size=st.integers(2, 6), start=places, stop=places)
    def check(order, direction, size, start, stop):
        work = check_list(librarian, *order, direction, size, start, stop)
        asyncio.run_coroutine_threadsafe(work, loop).result()

    for order in ORDERS:
        for direction in ("ASC", "DESC"):
            await asyncio.to_thread(check, order, direction)

    for field in ("users", "categories", "events"):
        whole = await walk(librarian, field, 100, forward=True)
        assert await walk(librarian, field, 7, forward=False) == whole


@pytest.mark.parametrize("forward", [True, False])
async def test_no_row_is_skipped_or_repeated_while_others_write(librarian, forward):
    staying = [await librarian.add_book(title) for title in "bdfhjl"]
    going = [await librarian.add_book(title) for title in "kcie"]

    async def write():
        await librarian.add_book("a" if forward else "z")
        if going:
            await librarian.do("deleteBook", id=going.pop())

    seen = [edge["node"]["id"] for edge in await walk(librarian, "books", 2, forward, write)]
    assert [id for id in seen if id in staying] == staying


async def test_page_sizes_and_cursors_are_checked(librarian):
    for title in "abcdefghijk":
        await librarian.add_book(title)
    page = await librarian.get("books", PAGE)
    assert len(page["edges"]) == 10
    foreign = f'after: "{page["pageInfo"]["endCursor"]}", orderBy: {{field: PRIORITY}}'
    for window in ("first: 101", "last: -1", "first: 1, last: 1", "offset: 100001", foreign):
        query = f"{{ books({window}) {{ nodes {{ id }} }} }}"
        assert await librarian.failure(query) == "VALIDATION_ERROR", window
