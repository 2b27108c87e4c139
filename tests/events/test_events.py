import asyncio
from contextlib import aclosing, asynccontextmanager
from datetime import datetime

import pytest
import time_machine

from library_gql.ids import new_id
from library_gql.web.operations import Operation
from tests.support.sockets import connected, listening

FOLLOW = """subscription ($after: String, $types: [EventType!]) {
  eventRecorded(after: $after, types: $types) { cursor node { id type book { title } } }
}"""


async def types_of(client, **arguments):
    page = await client.get("events", "nodes { type } totalCount", first=100, **arguments)
    assert page["totalCount"] == len(page["nodes"])
    return [event["type"] for event in page["nodes"]]


async def end_of_log(client):
    return (await client.get("events", "pageInfo { endCursor }", last=1))["pageInfo"]["endCursor"]


async def types_after(client, cursor):
    page = await client.get("events", "nodes { type }", after=cursor)
    return [event["type"] for event in page["nodes"]]


@asynccontextmanager
async def slow_writer(library):
    """A transaction whose event has its position, and which the test ends."""
    connection = await library.database.connect()
    try:
        await connection.execute("BEGIN")
        await connection.execute(
            "INSERT INTO events (id, type, occurred_at, data) "
            "VALUES ($1, 'CLIENT_ADDED', now(), '{}')",
            new_id(),
        )
        yield connection
    finally:
        await connection.close()


@asynccontextmanager
async def following(api, client, **variables):
    """A function that waits for the subscription's next result."""
    service = api.service
    caller = await service.identify(client.headers["authorization"], "", "")
    plan = service.plan(Operation(FOLLOW))
    results = service.executor.subscribe(plan, variables, lambda: service.context(caller, plan))

    async def receive():
        result = await asyncio.wait_for(anext(results), 30)
        return result.errors[0].original_error if result.errors else result.data["eventRecorded"]

    async with aclosing(results):
        yield receive


async def test_a_loan_tells_who_what_and_how_long(librarian, member):
    book = await librarian.add_book("Emma")
    loan = await librarian.borrow(book, userId=member.id)
    await member.give_back(loan, borrowerFeedback="Said Sample Member")

    selection = "nodes { type actor { id } user { id } book { title } data }"
    added, lent, returned = (await librarian.get("events", selection, filter={"bookId": book}))[
        "nodes"
    ]
    assert (added["type"], added["data"]["books"][0]["title"]) == ("BOOK_ADDED", "Emma")
    assert (lent["actor"]["id"], lent["user"]["id"]) == (librarian.id, member.id)
    assert (returned["type"], returned["actor"]["id"]) == ("BOOK_RETURNED", member.id)
    assert returned["book"] == {"title": "Emma"}
    assert returned["data"]["daysBorrowed"] == 0
    assert returned["data"]["borrowings"][0]["id"] == loan
    assert "Sample" not in str(returned["data"]) and member.id not in str(lent["data"])


async def test_filters(librarian, member):
    emma, other = await librarian.add_book(), await librarian.add_book("Persuasion")
    await member.give_back(await member.borrow(emma))
    await librarian.do("deleteBook", id=other)

    loans = ["BOOK_LENT", "BOOK_RETURNED"]
    assert await types_of(librarian, filter={"types": loans}) == loans
    assert await types_of(librarian, filter={"types": ["BOOK_LENT"]}) == ["BOOK_LENT"]
    assert await types_of(librarian, filter={"types": []}) == []
    assert await types_of(librarian, filter={"actorId": member.id, "bookId": emma}) == loans
    assert await types_of(librarian, filter={"bookId": other}) == ["BOOK_ADDED", "BOOK_DELETED"]
    query = '{ events(filter: {bookId: "x"}) { totalCount } }'
    assert await librarian.failure(query) == "VALIDATION_ERROR"


@pytest.mark.settings(timezone="Australia/Sydney")
async def test_days_are_the_librarys(api):
    for moment in ("2025-10-04T23:59:59+10:00", "2025-10-05T00:00+10:00", "2025-10-06T00:00+11:00"):
        with time_machine.travel(datetime.fromisoformat(moment), tick=False):
            await (await api.sign_up("LIBRARIAN")).add_book()
    librarian = await api.sign_up("LIBRARIAN")

    async def count(**days):
        return len(await types_of(librarian, filter={"types": ["BOOK_ADDED"], "occurredOn": days}))

    assert await count(gte="2025-10-05", lte="2025-10-05") == 1
    assert await count(lte="2025-10-05") == 2
    assert await count(gte="2025-10-05") == 2
    assert await count(gte="0001-01-02", lte="2000-01-01") == 0
    assert await count(gte="2025-10-06", lte="2025-10-04") == 0


async def test_only_staff_see_events(librarian, member, visitor):
    [event] = (await librarian.get("events", "nodes { id }", last=1))["nodes"]
    assert await librarian.get("node", "__typename", id=event["id"]) == {"__typename": "Event"}
    assert await member.get("node", "__typename", id=event["id"]) is None
    assert await member.failure("{ events { totalCount } }") == "FORBIDDEN"
    assert await visitor.failure("{ events { totalCount } }") == "UNAUTHENTICATED"


@pytest.mark.parametrize(
    ("ending", "expected"),
    [("COMMIT", ["CLIENT_ADDED", "CATEGORY_ADDED"]), ("ROLLBACK", ["CATEGORY_ADDED"])],
)
async def test_no_cursor_passes_an_outstanding_commit(library, librarian, ending, expected):
    cursor = await end_of_log(librarian)
    async with slow_writer(library) as writer:
        await librarian.do("createCategory", input={"name": "Maps"})
        assert await types_after(librarian, cursor) == []
        await writer.execute(ending)
    assert await types_after(librarian, cursor) == expected


async def test_a_writer_sees_their_event_behind_a_brief_commit(library, librarian):
    cursor = await end_of_log(librarian)
    async with slow_writer(library) as writer:
        await librarian.do("createCategory", input={"name": "Maps"})
        seen, _ = await asyncio.gather(
            types_after(librarian, cursor), writer.execute("SELECT pg_sleep(0.1); COMMIT")
        )
    assert seen == ["CLIENT_ADDED", "CATEGORY_ADDED"]


async def test_a_reader_among_many_writers_gets_each_event_once(api, librarian):
    async def write(writer):
        for number in range(8):
            await librarian.do("createCategory", input={"name": f"{writer} {number}"})

    writing = asyncio.gather(*map(write, range(6)))
    seen, cursor, is_last = [], None, False
    while not is_last:
        is_last = writing.done()
        page = await librarian.get(
            "events", "edges { cursor node { id } }", first=100, after=cursor
        )
        for edge in page["edges"]:
            cursor = edge["cursor"]
            seen.append(edge["node"]["id"])
    await writing
    assert seen == [str(id) for (id,) in await api.sql("SELECT id FROM events ORDER BY position")]


async def test_a_subscription_resumes_and_goes_on_live(api, open_api, librarian):
    elsewhere = librarian.at((await open_api()).http)
    cursor = await end_of_log(librarian)
    await librarian.add_book("Emma")
    async with following(api, librarian, after=cursor, types=["BOOK_ADDED"]) as receive:
        missed = await receive()
        live, _ = await asyncio.gather(receive(), elsewhere.add_book("Persuasion"))
    assert [edge["node"]["book"]["title"] for edge in (missed, live)] == ["Emma", "Persuasion"]
    assert live["cursor"] == await end_of_log(librarian)


async def test_a_subscription_catches_up_on_many_pages(api, librarian):
    cursor = await end_of_log(librarian)
    ids = await api.sql(
        "INSERT INTO events (id, type, occurred_at, data) SELECT gen_random_uuid(), "
        "'CLIENT_ADDED', now(), '{}' FROM generate_series(1, 230) RETURNING id::text"
    )
    async with following(api, librarian, after=cursor) as receive:
        assert [(await receive())["node"]["id"] for _ in ids] == [id for (id,) in ids]


@pytest.mark.parametrize(
    ("ending", "first"), [("COMMIT", "CLIENT_ADDED"), ("ROLLBACK", "CATEGORY_ADDED")]
)
async def test_a_subscription_waits_for_an_outstanding_commit(api, librarian, ending, first):
    async with slow_writer(api.library) as writer, following(api, librarian) as receive:
        await librarian.do("createCategory", input={"name": "Maps"})
        coming = asyncio.ensure_future(receive())
        done, _ = await asyncio.wait([coming], timeout=0.5)
        assert not done
        await writer.execute(ending)
        assert (await coming)["node"]["type"] == first


async def test_a_subscription_is_refused(api, librarian, member):
    async with following(api, member) as receive:
        assert (await receive()).code == "FORBIDDEN"
    async with following(api, librarian, after="nonsense") as receive:
        assert (await receive()).code == "VALIDATION_ERROR"


async def test_events_come_over_a_websocket(api, librarian):
    async with listening(api) as url, connected(url, librarian) as socket:
        id = await socket.subscribe(FOLLOW, after=await end_of_log(librarian))
        await librarian.add_book("Emma")
        types = [(await socket.next(id))["node"]["type"] for _ in range(2)]
    assert types == ["AUTHOR_ADDED", "BOOK_ADDED"]
