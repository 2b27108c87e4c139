"""The response cache, with two servers on one database."""

import asyncio
from random import Random

import pytest

BOOK = "query ($id: ID) { book(id: $id) { title availableCopies authors { name } } }"
LISTENERS = "FROM pg_stat_activity WHERE datname = current_database() AND query = 'SELECT'"


@pytest.fixture
async def replica(open_api):
    return await open_api()


@pytest.fixture
def is_cached(sent):
    """Whether a query is answered without any SQL."""

    async def is_cached(client, query, **variables):
        await client.query("{ __typename }")
        sent.clear()
        await client.query(query, **variables)
        return not sent

    return is_cached


async def test_members_share_answers_about_the_catalogue(api, librarian, member, is_cached):
    id = await librarian.add_book()
    assert not await is_cached(member, BOOK, id=id)
    assert await is_cached(member, BOOK, id=id)
    assert await is_cached(await api.sign_up(), BOOK, id=id)


@pytest.mark.settings(cache_mb=0)
async def test_a_setting_turns_it_off(librarian, is_cached):
    id = await librarian.add_book()
    assert [await is_cached(librarian, BOOK, id=id) for _ in range(2)] == [False, False]


async def test_no_replica_serves_anything_older_than_an_answered_write(librarian, replica):
    id, elsewhere = await librarian.add_book(), librarian.at(replica.http)
    for number in range(60):
        await librarian.do("updateBook", id=id, input={"title": f"Title {number}"})
        answers = await asyncio.gather(*(elsewhere.query(BOOK, id=id) for _ in range(3)))
        assert {answer["book"]["title"] for answer in answers} == {f"Title {number}"}


EVERY_READ = [
    "books { totalCount nodes { title tags availableCopies totalCopies authors { name } } }",
    "books(filter: {isAvailable: true}) { totalCount nodes { id } }",
    "books(filter: {isAvailable: false}) { totalCount }",
    'books(filter: {search: "bronte"}) { nodes { id } }',
    'books(filter: {category: "Novels"}) { totalCount }',
    'book(isbn: "9780141439587") { title categories { name } }',
    'book(isbn: "9780141439587") { availableCopies }',
    "borrowings { nodes { book { totalCopies } copy { status } } }",
    'copy(barcode: "2") { status dueDate shelfLocation }',
    "authors { nodes { name books { totalCount nodes { title } } } }",
    'author(name: "Charlotte Bronte") { id }',
    "categories { nodes { name books { totalCount } } }",
    "labels(kind: TAG) { nodes { name bookCount } }",
    "books { nodes { copies { totalCount nodes { status } } borrowings { totalCount } } }",
    "borrowings { totalCount nodes { status dueDate user { name } book { title } } }",
    'borrowings(filter: {borrower: "renamed"}) { totalCount }',
    "holds { nodes { status position } }",
    "viewer { name borrowings { totalCount } holds { totalCount } notifications { totalCount } }",
    "users { totalCount nodes { name } }",
    "statistics { totalBooks totalCopies activeUsers openBorrowings } topBooks { loanCount }",
    "events { totalCount }",
]


async def test_after_every_kind_of_write_cached_and_fresh_answers_agree(api, open_api, replica):
    admin, member = await api.sign_up("ADMIN"), await api.sign_up()
    uncached = await open_api(cache_mb=0)

    async def after(write):
        result = await write
        for client in (admin, member):
            for read in EVERY_READ:
                kept, fresh = [
                    (await client.at(server.http).post(f"{{ {read} }}")).json()
                    for server in (replica, uncached)
                ]
                assert kept == fresh, read
                assert client is member or "errors" not in fresh
        return result

    shelf = (await after(admin.do("createCategory", input={"name": "Stories"})))["id"]
    book = await after(admin.add_book("Jane Eyre", authorNames=["Currer Bell"]))
    author = (await admin.get("author", "id", name="Currer Bell"))["id"]
    await after(admin.do("updateBook", id=book, input={"isbn": "9780141439587"}))
    await after(admin.do("categorizeBook", id=book, input={"tags": ["t"], "categoryIds": [shelf]}))
    await after(admin.do("updateCategory", id=shelf, input={"name": "Novels"}))
    await after(admin.do("updateAuthor", id=author, input={"name": "Charlotte Brontë"}))
    loan = await after(member.borrow(book))
    await after(admin.do("updateUser", id=member.id, input={"name": "Renamed"}))
    await after(member.do("renewBorrowing", id=loan))
    await after(admin.do("placeHold", bookId=book))
    copy = (await after(admin.do("createCopy", bookId=book, input={"barcode": "2"})))["id"]
    await after(admin.do("removeCopy", id=copy, input={"reason": "LOST"}))
    await after(member.give_back(loan))
    await after(member.do("placeHold", bookId=book))
    await after(admin.do("removeBook", id=book, input={"reason": "SOLD"}))
    await after(admin.do("deleteBook", id=await after(admin.add_book())))
    await after(admin.do("deleteUser", id=member.id))


async def test_a_command_is_heard_too(librarian, commands, tmp_path):
    assert await librarian.get("books", "totalCount") == {"totalCount": 0}
    (file := tmp_path / "books.csv").write_text("title,author\nEmma,Jane Austen\n")
    assert commands.run("import", file).returncode == 0
    assert await librarian.get("books", "totalCount") == {"totalCount": 1}


async def test_one_loan_spoils_only_what_it_changes(api, librarian, member, is_cached):
    lent, other, bystander = [await librarian.add_book(t) for t in "BA"] + [await api.sign_up()]
    reads = {
        "other book": (BOOK, {"id": other}),
        "page without it": ("{ books(first: 1) { nodes { isAvailable } } }", {}),
        "own history": ("{ borrowings { nodes { id } } }", {}),
        "lent book": (BOOK, {"id": lent}),
        "its title": ("query ($id: ID) { book(id: $id) { title } }", {"id": lent}),
    }
    for query, variables in reads.values():
        await bystander.query(query, **variables)
    await member.borrow(lent)
    spoiled = [name for name, (q, v) in reads.items() if not await is_cached(bystander, q, **v)]
    assert spoiled == ["lent book"]


async def test_nobody_gets_an_answer_made_for_other_eyes(api, librarian, member, visitor):
    book = await librarian.add_book(copies=[{"purchasePrice": "9.99"}])
    await member.borrow(book)
    loans = "{ books { nodes { borrowings { totalCount } } } }"
    for client, count in ((librarian, 1), (member, 1), (await api.sign_up(), 0), (member, 1)):
        [seen] = (await client.query(loans))["books"]["nodes"]
        assert seen["borrowings"]["totalCount"] == count
    prices = "{ books { nodes { copies { nodes { acquisition { price } } } } } }"
    await librarian.query(prices)
    assert await member.failure(prices) == "FORBIDDEN"
    await member.query(BOOK, id=book)
    assert await visitor.failure(BOOK, id=book) == "UNAUTHENTICATED"


async def test_it_is_bypassed_while_the_channel_is_down(api, librarian, is_cached):
    id = await librarian.add_book()
    await librarian.query(BOOK, id=id)
    assert await api.sql(f"SELECT pg_terminate_backend(pid, 5000) {LISTENERS}")
    await api.sql("UPDATE books SET title = 'Changed unheard'")
    assert (await librarian.query(BOOK, id=id))["book"]["title"] == "Changed unheard"
    async with asyncio.timeout(60):
        while not await is_cached(librarian, BOOK, id=id):
            await asyncio.sleep(0.1)
    assert (await librarian.query(BOOK, id=id))["book"]["title"] == "Changed unheard"


@pytest.mark.settings(cache_mb=1)
async def test_it_is_bounded_in_bytes(api, librarian, is_cached):
    id = await librarian.add_book(description=Random(1).randbytes(10_000).hex())
    queries = [f"query ($id: ID) {{ b{n}: book(id: $id) {{ description }} }}" for n in range(100)]
    for query in queries:
        await librarian.query(query, id=id)
    assert 0.9 * 2**20 < api.service.cache.size <= 2**20
    assert await is_cached(librarian, queries[-1], id=id)
    assert not await is_cached(librarian, queries[0], id=id)
