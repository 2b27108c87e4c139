import pytest


@pytest.fixture
async def waiting(api, book, loan):
    """Two members in the queue."""
    members = [await api.sign_up(), await api.sign_up()]
    for member in members:
        await member.do("placeHold", bookId=book)
    return members


@pytest.fixture
def queue(librarian):
    async def queue():
        holds = await librarian.get("holds", "nodes { status position }")
        return [hold["position"] or hold["status"] for hold in holds["nodes"]]

    return queue


async def test_a_returned_copy_is_kept_for_the_first_in_line(member, book, loan, waiting, queue):
    first, second = waiting
    assert await queue() == [1, 2]
    await member.give_back(loan)
    assert await queue() == ["READY", 1]
    mine = "holds { nodes { pickupBy } } notifications { nodes { kind book { id } } }"
    assert await first.get("viewer", mine) == {
        "holds": {"nodes": [{"pickupBy": "2027-03-08"}]},
        "notifications": {"nodes": [{"kind": "HOLD_READY", "book": {"id": book}}]},
    }
    copy = await second.get("copy", "status book { isAvailable }", barcode="B1")
    assert copy == {"status": "ON_HOLD", "book": {"isAvailable": False}}
    assert await second.refusal("borrowBook", input={"barcode": "B1"}) == "HELD_FOR_ANOTHER"
    await first.borrow(book)
    assert await queue() == ["FULFILLED", 1]


async def test_a_copy_passes_on_after_its_pickup_day(member, book, loan, waiting, queue, clock):
    await member.give_back(loan)
    clock("2027-03-08")
    assert await waiting[1].refusal("borrowBook", input={"bookId": book}) == "HELD_FOR_ANOTHER"
    clock("2027-03-09")
    await waiting[1].borrow(book)
    assert await queue() == ["EXPIRED", "FULFILLED"]


async def test_cancelling_passes_the_copy_on(member, loan, waiting, queue):
    await member.give_back(loan)
    [hold] = (await waiting[0].get("holds", "nodes { id }"))["nodes"]
    assert await waiting[1].refusal("cancelHold", id=hold["id"]) == "NOT_FOUND"
    await waiting[0].do("cancelHold", id=hold["id"])
    assert await queue() == ["CANCELLED", "READY"]
    assert await waiting[0].refusal("cancelHold", id=hold["id"]) == "VALIDATION_ERROR"


async def test_a_new_copy_serves_the_queue(librarian, book, waiting, queue):
    assert await librarian.do("createCopy", "status", bookId=book, input={}) == {
        "status": "ON_HOLD"
    }
    assert await queue() == ["READY", 1]


async def test_a_hold_keeps_its_place_when_its_copy_goes(librarian, member, loan, waiting, queue):
    await member.give_back(loan)
    copy = await librarian.get("copy", "id", barcode="B1")
    await librarian.do("removeCopy", id=copy["id"], input={"reason": "DAMAGED"})
    assert await queue() == [1, 2]


async def test_removing_the_book_cancels_its_holds(librarian, member, book, loan, waiting, queue):
    await member.give_back(loan)
    await librarian.do("removeBook", id=book, input={"reason": "SOLD"})
    assert await queue() == ["CANCELLED", "CANCELLED"]


async def test_the_holds_of_those_who_leave_pass_on(librarian, member, loan, waiting, queue):
    await member.give_back(loan)
    await librarian.do("deleteUser", id=waiting[0].id)
    assert await queue() == ["CANCELLED", "READY"]
    await librarian.do("updateUser", id=waiting[1].id, input={"isActive": False})
    assert await librarian.get("copy", "status", barcode="B1") == {"status": "AVAILABLE"}


@pytest.mark.settings(max_loans=1)
async def test_holds_that_are_refused(librarian, member, book, waiting):
    assert await member.refusal("placeHold", bookId=book) == "ALREADY_BORROWED"
    assert await waiting[0].refusal("placeHold", bookId=book) == "ALREADY_EXISTS"
    another = await librarian.add_book("Dune")
    assert await waiting[0].refusal("placeHold", bookId=another) == "LOAN_LIMIT_REACHED"
