import pytest

from tests.support.api import document


async def test_a_return_closes_the_loan_and_frees_the_copy(member, loan, clock):
    clock("2027-03-04")
    input = {"barcode": "B1", "conditionOnReturn": "Good"}
    selection = "id status returnDate daysBorrowed conditionOnReturn book { isAvailable }"
    assert await member.do("returnBook", selection, input=input) == {
        "id": loan,
        "status": "RETURNED",
        "returnDate": "2027-03-04",
        "daysBorrowed": 3,
        "conditionOnReturn": "Good",
        "book": {"isAvailable": True},
    }
    for again in ({"barcode": "B1"}, {"borrowingId": loan}):
        assert await member.refusal("returnBook", input=again) == "ALREADY_RETURNED"


async def test_a_return_date_lies_between_the_loan_and_today(librarian, member, loan, clock):
    clock("2027-03-04")
    for day in ("2027-02-28", "2027-03-05"):
        input = {"borrowingId": loan, "returnDate": day}
        assert await librarian.refusal("returnBook", input=input) == "VALIDATION_ERROR"
    input = {"borrowingId": loan, "returnDate": "2027-03-01"}
    query = document("returnBook", "borrowing { id }", ["input"])
    assert await member.failure(query, input=input) == "FORBIDDEN"
    assert await librarian.do("returnBook", "daysBorrowed", input=input) == {"daysBorrowed": 0}


async def test_renewing_counts_from_the_later_of_today_and_the_due_date(member, loan, clock):
    fields = "dueDate renewalCount status"
    early = await member.do("renewBorrowing", fields, id=loan)
    assert early == {"dueDate": "2027-03-29", "renewalCount": 1, "status": "BORROWED"}
    clock("2027-04-10")
    late = await member.do("renewBorrowing", fields, id=loan)
    assert late == {"dueDate": "2027-04-24", "renewalCount": 2, "status": "BORROWED"}


@pytest.mark.settings(max_renewals=1)
async def test_staff_may_renew_past_the_limit(librarian, member, loan):
    await member.do("renewBorrowing", id=loan)
    assert await member.refusal("renewBorrowing", id=loan) == "RENEWAL_REFUSED"
    renewed = await librarian.do("renewBorrowing", "dueDate", id=loan, dueDate="2027-12-01")
    assert renewed == {"dueDate": "2027-12-01"}
    shorter = await librarian.refusal("renewBorrowing", id=loan, dueDate="2027-11-01")
    assert shorter == "VALIDATION_ERROR"


async def test_only_staff_may_renew_while_others_wait(api, librarian, member, book, loan):
    await (await api.sign_up()).do("placeHold", bookId=book)
    assert await member.refusal("renewBorrowing", id=loan) == "RENEWAL_REFUSED"
    assert await librarian.do("renewBorrowing", "renewalCount", id=loan) == {"renewalCount": 1}


async def test_a_lost_book_closes_the_loan_and_removes_the_copy(librarian, member, loan):
    selection = "status returnDate copy { status removal { reason notes } } book { totalCopies }"
    assert await librarian.do("declareLost", selection, borrowingId=loan, notes="On a train") == {
        "status": "LOST",
        "returnDate": None,
        "copy": {"status": "REMOVED", "removal": {"reason": "LOST", "notes": "On a train"}},
        "book": {"totalCopies": 0},
    }
    assert await member.refusal("returnBook", input={"borrowingId": loan}) == "ALREADY_RETURNED"
    assert await member.refusal("renewBorrowing", id=loan) == "ALREADY_RETURNED"


async def test_history_by_user_book_status_and_date(api, librarian, member, clock):
    other = await api.sign_up(name="Zoë Sample")
    emma, dune = await librarian.add_book(copies=3), await librarian.add_book("Dune", 3)
    overdue, returned = await member.borrow(emma), await other.borrow(emma)
    await other.give_back(returned)
    clock("2027-03-20")
    current, lost = await member.borrow(dune), await other.borrow(dune)
    await librarian.do("declareLost", borrowingId=lost)

    for filter, expected in [
        ({}, [lost, current, returned, overdue]),
        ({"userId": member.id}, [current, overdue]),
        ({"bookId": emma}, [returned, overdue]),
        ({"borrower": "zoe"}, [lost, returned]),
        ({"status": ["OVERDUE"]}, [overdue]),
        ({"status": ["BORROWED"]}, [current]),
        ({"status": ["RETURNED", "LOST"]}, [lost, returned]),
        ({"borrowDate": {"gte": "2027-03-02"}}, [lost, current]),
        ({"dueDate": {"lte": "2027-03-15"}, "userId": other.id}, [returned]),
    ]:
        found = await librarian.get("borrowings", "totalCount nodes { id }", filter=filter)
        assert found == {"totalCount": len(expected), "nodes": [{"id": id} for id in expected]}

    nested = """{ books { nodes { borrowings(filter: {dueDate: {gte: "2027-03-16"}}) {
        nodes { id }
    } } } }"""
    assert (await member.query(nested))["books"]["nodes"] == [
        {"borrowings": {"nodes": [{"id": current}]}},
        {"borrowings": {"nodes": []}},
    ]
