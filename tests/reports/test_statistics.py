import asyncio
from datetime import UTC, datetime

import time_machine

TOTALS = "totalBooks totalCopies totalValue activeUsers openBorrowings overdueBorrowings"
GROUPS = "booksByFormat { format count } booksByCategory { category { name } count }"


async def totals(client):
    return tuple((await client.get("statistics", TOTALS)).values())


async def test_an_empty_library(librarian):
    assert await totals(librarian) == (0, 0, "0.00", 1, 0, 0)
    assert await librarian.get("statistics", GROUPS) == {"booksByFormat": [], "booksByCategory": []}


async def test_totals_follow_each_change(librarian, member):
    """The same request each time, so a stale answer from the cache would show too."""
    prices = [{"barcode": "1", "purchasePrice": "10.10"}, {"purchasePrice": "0.20"}]
    emma = await librarian.add_book(copies=prices)
    assert await totals(librarian) == (1, 2, "10.30", 2, 0, 0)

    copy = await librarian.do("createCopy", bookId=emma, input={})
    assert await totals(librarian) == (1, 3, "10.30", 2, 0, 0)
    await librarian.do("updateCopy", id=copy["id"], input={"purchasePrice": "5"})
    assert await totals(librarian) == (1, 3, "15.30", 2, 0, 0)
    await librarian.do("removeCopy", id=copy["id"], input={"reason": "DAMAGED"})
    assert await totals(librarian) == (1, 2, "10.30", 2, 0, 0)

    loan = await member.borrow(emma, barcode="1")
    await member.do("renewBorrowing", id=loan)
    assert await totals(librarian) == (1, 2, "10.30", 2, 1, 0)
    await librarian.do("declareLost", borrowingId=loan)
    assert await totals(librarian) == (1, 1, "0.20", 2, 0, 0)
    await member.give_back(await member.borrow(emma))

    await librarian.do("updateUser", id=member.id, input={"isActive": False})
    assert await totals(librarian) == (1, 1, "0.20", 1, 0, 0)
    guest = await librarian.do("createUser", input={"name": "Sample Guest"})
    assert await totals(librarian) == (1, 1, "0.20", 2, 0, 0)
    await librarian.do("deleteUser", id=guest["id"])
    await librarian.do("deleteBook", id=await librarian.add_book(copies=[{"purchasePrice": "7"}]))
    await librarian.do("removeBook", id=emma, input={"reason": "SOLD"})
    assert await totals(librarian) == (0, 0, "0.00", 1, 0, 0)


async def test_a_loan_is_overdue_from_midnight(api):
    with time_machine.travel(datetime(2026, 3, 1, 12, tzinfo=UTC), tick=False) as clock:
        librarian = await api.sign_up("LIBRARIAN")
        await librarian.borrow(await librarian.add_book(), dueDate="2026-03-05")
        clock.move_to(datetime(2026, 3, 5, 23, 59, tzinfo=UTC))
        librarian = await api.sign_up("LIBRARIAN")
        assert (await totals(librarian))[-2:] == (1, 0)
        clock.shift(60)
        assert (await totals(librarian))[-2:] == (1, 1)


async def test_books_by_format_and_category(librarian):
    fiction, poetry, history = [
        (await librarian.get("category", "id", name=name))["id"]
        for name in ("Fiction", "Poetry", "History")
    ]
    await librarian.add_book(categoryIds=[fiction, poetry], publishedYear=1815)
    await librarian.add_book(categoryIds=[poetry], format="DIGITAL")
    await librarian.add_book(format="DIGITAL")
    gone = await librarian.add_book(categoryIds=[history], format="AUDIOBOOK")
    await librarian.do("removeBook", id=gone, input={"reason": "SOLD"})

    assert await librarian.get("statistics", GROUPS) == {
        "booksByFormat": [{"format": "DIGITAL", "count": 2}, {"format": "PHYSICAL", "count": 1}],
        "booksByCategory": [
            {"category": {"name": "Poetry"}, "count": 2},
            {"category": {"name": "Fiction"}, "count": 1},
        ],
    }


async def test_totals_stay_few_rows(api, librarian):
    await librarian.add_book(copies=[{"purchasePrice": "0"}])
    await api.sql(
        "DO $$ BEGIN FOR i IN 1..4000 LOOP UPDATE copies SET purchase_price = i; END LOOP; END $$"
    )
    assert len(await api.sql("SELECT FROM totals")) < 3000
    assert (await totals(librarian))[2] == "4000.00"


async def test_no_writer_waits_for_another_to_count(api, librarian, member):
    book = await librarian.add_book(copies=2)
    await librarian.borrow(book)
    slow = await api.library.database.connect()
    try:
        await slow.execute("BEGIN; SELECT merge_totals(); SELECT FROM totals FOR UPDATE")
        async with asyncio.timeout(30):
            await member.borrow(book)
            await api.sql("SELECT merge_totals()")
        assert await totals(librarian) == (1, 2, "0.00", 2, 2, 0)
        await slow.execute("COMMIT")
    finally:
        await slow.close()
    await librarian.add_book()
    assert await totals(librarian) == (2, 3, "0.00", 2, 2, 0)


async def test_statistics_are_for_staff(member):
    assert await member.failure("{ statistics { totalBooks } }") == "FORBIDDEN"
