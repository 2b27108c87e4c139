from uuid import uuid4

import pytest

from library_gql.actor import OPERATOR
from library_gql.database.changes import EVERYTHING, announce

FOLLOW = "subscription ($id: ID!) { bookChanged(id: $id) { title availableCopies } }"


async def test_each_change_arrives(connect, member, librarian):
    book = await librarian.add_book()
    socket = await connect(member)
    id = await socket.subscribe(FOLLOW, id=book)

    loan = await librarian.borrow(book)
    assert await socket.next(id) == {"title": "Emma", "availableCopies": 0}
    await librarian.give_back(loan)
    assert await socket.next(id) == {"title": "Emma", "availableCopies": 1}
    await librarian.do("updateBook", id=book, input={"title": "Persuasion"})
    assert await socket.next(id) == {"title": "Persuasion", "availableCopies": 1}


async def test_a_change_to_a_copy_alone_arrives(connect, member, librarian):
    book = await librarian.add_book(copies=[{"barcode": "1"}])
    copy = await librarian.get("copy", "id", barcode="1")
    socket = await connect(member)
    shelves = (
        "subscription ($id: ID!) { bookChanged(id: $id) { copies { nodes { shelfLocation } } } }"
    )
    id = await socket.subscribe(shelves, id=book)

    for shelf in ("A1", "B2"):
        await librarian.do("updateCopy", id=copy["id"], input={"shelfLocation": shelf})
        assert await socket.next(id) == {"copies": {"nodes": [{"shelfLocation": shelf}]}}


async def test_nothing_arrives_while_the_book_stays_as_it_is(connect, library, member, librarian):
    book, other = await librarian.add_book(), await librarian.add_book("Dracula")
    socket = await connect(member)
    id = await socket.subscribe(FOLLOW, id=book)

    async def announce_everything(desk):
        announce(desk.session, EVERYTHING)

    await library.run(OPERATOR, announce_everything)
    await member.borrow(other)
    await member.borrow(book)
    assert await socket.next(id) == {"title": "Emma", "availableCopies": 0}


async def test_a_member_learns_nothing_of_the_borrower(connect, member, librarian):
    book = await librarian.add_book()
    loans = "subscription ($id: ID!) { bookChanged(id: $id) { borrowings { totalCount } } }"
    ours, theirs = await connect(member), await connect(librarian)
    our_id, their_id = await ours.subscribe(loans, id=book), await theirs.subscribe(loans, id=book)

    await librarian.borrow(book)
    assert await ours.next(our_id) == {"borrowings": {"totalCount": 0}}
    assert await theirs.next(their_id) == {"borrowings": {"totalCount": 1}}


async def test_it_completes_when_the_book_is_deleted(connect, librarian):
    book = await librarian.add_book()
    socket = await connect(librarian)
    id = await socket.subscribe(FOLLOW, id=book)
    await librarian.do("updateBook", id=book, input={"title": "Persuasion"})
    await socket.next(id)

    await librarian.do("deleteBook", id=book)
    assert await socket.receive(id) == {"type": "complete", "id": id}


@pytest.mark.parametrize("book", ["nonsense", str(uuid4())], ids=["malformed", "unknown"])
async def test_there_must_be_such_a_book(connect, member, book):
    socket = await connect(member)
    assert await socket.failure(await socket.start(FOLLOW, id=book)) == "VALIDATION_ERROR"


async def test_a_visitor_is_refused(connect, visitor, librarian):
    book = await librarian.add_book()
    socket = await connect(visitor)
    assert await socket.failure(await socket.start(FOLLOW, id=book)) == "UNAUTHENTICATED"


@pytest.mark.settings(public_catalog=True)
async def test_a_visitor_may_follow_a_public_catalogue(connect, visitor, librarian):
    book = await librarian.add_book()
    socket = await connect(visitor)
    id = await socket.subscribe(FOLLOW, id=book)
    await librarian.borrow(book)
    assert (await socket.next(id))["availableCopies"] == 0
