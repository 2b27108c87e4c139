from uuid import uuid4

import pytest

from tests.support.api import document


async def test_a_member_borrows_on_the_policys_dates(librarian, member):
    book = await librarian.add_book(copies=2)
    selection = """status borrowDate dueDate returnDate reminderPreference user { id }
        copy { status dueDate } book { availableCopies }"""
    assert await member.do("borrowBook", selection, input={"bookId": book}) == {
        "status": "BORROWED",
        "borrowDate": "2027-03-01",
        "dueDate": "2027-03-15",
        "returnDate": None,
        "reminderPreference": "ONE_DAY_BEFORE",
        "user": {"id": member.id},
        "copy": {"status": "LOANED", "dueDate": "2027-03-15"},
        "book": {"availableCopies": 1},
    }


@pytest.mark.settings(loan_days=6, closed_days="sun,2027-03-08")
async def test_the_due_date_moves_to_the_next_open_day(librarian, member):
    loan = await member.do("borrowBook", "dueDate", input={"bookId": await librarian.add_book()})
    assert loan == {"dueDate": "2027-03-09"}


async def test_only_staff_choose_dates_and_borrowers(librarian, member):
    book = await librarian.add_book()
    for extra in (
        {"dueDate": "2027-06-01"},
        {"borrowDate": "2027-02-28"},
        {"userId": librarian.id},
        {"borrowerName": "Someone Else"},
    ):
        arguments = {"input": {"bookId": book, **extra}}
        query = document("borrowBook", "borrowing { id }", arguments)
        assert await member.failure(query, **arguments) == "FORBIDDEN"
    dates = {"borrowDate": "2027-01-10", "dueDate": "2027-06-01"}
    input = {"bookId": book, "userId": member.id, **dates}
    assert await librarian.do("borrowBook", "borrowDate dueDate", input=input) == dates


async def test_requests_that_make_no_sense(librarian):
    book = await librarian.add_book()
    await librarian.add_book("Persuasion", [{"barcode": "P1"}])
    for input, code in [
        ({}, "VALIDATION_ERROR"),
        ({"bookId": book, "dueDate": "2027-03-01"}, "VALIDATION_ERROR"),
        ({"bookId": book, "borrowDate": "2027-01-01", "dueDate": "2027-02-01"}, "VALIDATION_ERROR"),
        ({"bookId": book, "borrowDate": "2027-03-02"}, "VALIDATION_ERROR"),
        ({"bookId": book, "userId": librarian.id, "borrowerName": "Both"}, "VALIDATION_ERROR"),
        ({"bookId": book, "barcode": "P1"}, "VALIDATION_ERROR"),
        ({"bookId": str(uuid4())}, "BOOK_NOT_FOUND"),
        ({"bookId": book, "userId": str(uuid4())}, "USER_NOT_FOUND"),
        ({"barcode": "none"}, "NOT_FOUND"),
    ]:
        assert await librarian.refusal("borrowBook", input=input) == code, input


async def test_a_barcode_lends_that_very_copy(librarian, member):
    await librarian.add_book(copies=[{"barcode": "1"}, {"barcode": "2"}])
    loan = await member.do("borrowBook", "copy { barcode }", input={"barcode": "2"})
    assert loan == {"copy": {"barcode": "2"}}
    assert await librarian.refusal("borrowBook", input={"barcode": "2"}) == "NO_COPIES_AVAILABLE"


async def test_a_name_reuses_or_creates_a_borrower_without_an_account(api, librarian):
    await api.sign_up(name="Sample Reader")
    books = [await librarian.add_book() for _ in range(3)]

    async def lend(book, name):
        input = {"bookId": book, "borrowerName": name}
        return (await librarian.do("borrowBook", "user { id hasAccount }", input=input))["user"]

    borrower = await lend(books[0], "Sample Reader")
    assert not borrower["hasAccount"]
    assert await lend(books[1], " sample  reader") == borrower

    unserved = {"bookId": books[0], "borrowerName": "Never Stored"}
    assert await librarian.refusal("borrowBook", input=unserved) == "NO_COPIES_AVAILABLE"
    assert await librarian.get("users", "totalCount", filter={"search": "never"}) == {
        "totalCount": 0
    }

    await librarian.do("createUser", input={"name": "Sample Reader"})
    unclear = {"bookId": books[2], "borrowerName": "Sample Reader"}
    assert await librarian.refusal("borrowBook", input=unclear) == "VALIDATION_ERROR"


@pytest.mark.settings(max_loans=2)
async def test_can_borrow_gives_the_same_reasons_as_borrowing(api, librarian, member):
    async def reason(book):
        check = await librarian.get("canBorrow", "allowed reason", bookId=book, userId=member.id)
        payload = await librarian.attempt("borrowBook", input={"bookId": book, "userId": member.id})
        code = next((error["code"] for error in payload["userErrors"]), None)
        assert check == {"allowed": code is None, "reason": code}
        return code

    two, none, kept = [await librarian.add_book(copies=number) for number in (2, 0, 1)]
    await (await api.sign_up()).do("placeHold", bookId=kept)
    assert await reason(two) is None
    assert await reason(two) == "ALREADY_BORROWED"
    assert await reason(none) == "NO_COPIES_AVAILABLE"
    assert await reason(kept) == "HELD_FOR_ANOTHER"
    assert await reason(str(uuid4())) == "BOOK_NOT_FOUND"
    assert await reason(await librarian.add_book()) is None
    assert await reason(spare := await librarian.add_book()) == "LOAN_LIMIT_REACHED"
    await librarian.do("updateUser", id=member.id, input={"isActive": False})
    assert await reason(spare) == "USER_INACTIVE"
