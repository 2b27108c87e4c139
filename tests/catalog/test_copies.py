async def copies_of(client, book, selection="id status"):
    return (await client.get("book", f"copies {{ nodes {{ {selection} }} }}", id=book))["copies"][
        "nodes"
    ]


async def test_barcodes_are_unique_text(librarian):
    book = await librarian.add_book(copies=[{"barcode": "000417"}, {"barcode": "417"}])
    assert await copies_of(librarian, book, "barcode") == [
        {"barcode": "000417"},
        {"barcode": "417"},
    ]
    taken = {"barcode": " 000417 "}
    assert await librarian.refusal("createCopy", bookId=book, input=taken) == "ALREADY_EXISTS"
    other = await librarian.get("copy", "id", barcode="417")
    assert await librarian.refusal("updateCopy", id=other["id"], input=taken) == "ALREADY_EXISTS"
    twins = {"title": "T", "authorNames": ["A"], "copies": [{"barcode": "1"}, {"barcode": "1"}]}
    assert await librarian.refusal("createBook", input=twins) == "ALREADY_EXISTS"


async def test_a_copy_keeps_its_acquisition_and_its_removal(librarian):
    book = await librarian.add_book(copies=0)
    bought = {"acquisitionDate": "2020-02-29", "acquisitionSource": "Fair", "purchasePrice": "4.5"}
    copy = await librarian.do("createCopy", bookId=book, input=bought)
    selection = "status acquisition { date source price } removal { reason salePrice }"
    sold = {"reason": "SOLD", "salePrice": "2"}
    assert await librarian.do("removeCopy", selection, id=copy["id"], input=sold) == {
        "status": "REMOVED",
        "acquisition": {"date": "2020-02-29", "source": "Fair", "price": "4.50"},
        "removal": {"reason": "SOLD", "salePrice": "2.00"},
    }
    assert await librarian.refusal("removeCopy", id=copy["id"], input=sold) == "VALIDATION_ERROR"
    counts = "copies { totalCount } all: copies(includeRemoved: true) { totalCount }"
    assert await librarian.get("book", counts, id=book) == {
        "copies": {"totalCount": 0},
        "all": {"totalCount": 1},
    }


async def test_staff_set_only_three_of_the_states(librarian):
    [copy] = await copies_of(librarian, await librarian.add_book())
    for status in ("READING", "UNAVAILABLE", "AVAILABLE"):
        changed = await librarian.do(
            "updateCopy", "status book { isAvailable }", id=copy["id"], input={"status": status}
        )
        assert changed == {"status": status, "book": {"isAvailable": status == "AVAILABLE"}}
    for status in ("LOANED", "ON_HOLD", "REMOVED", None):
        refusal = await librarian.refusal("updateCopy", id=copy["id"], input={"status": status})
        assert refusal == "VALIDATION_ERROR"


async def test_availability_is_set_for_all_copies(librarian, member):
    book = await librarian.add_book(copies=[{}, {"status": "READING"}])
    counts = "availableCopies totalCopies"
    off = await librarian.do("setBookAvailability", counts, id=book, isAvailable=False)
    assert off == {"availableCopies": 0, "totalCopies": 2}
    assert await member.refusal("borrowBook", input={"bookId": book}) == "NO_COPIES_AVAILABLE"
    on = await librarian.do("setBookAvailability", counts, id=book, isAvailable=True)
    assert on == {"availableCopies": 2, "totalCopies": 2}


async def test_a_copy_on_loan_stays_as_it_is(librarian, member):
    book = await librarian.add_book()
    await member.borrow(book)
    [copy] = await copies_of(librarian, book)
    for mutation, arguments in {
        "updateCopy": {"id": copy["id"], "input": {"status": "AVAILABLE"}},
        "removeCopy": {"id": copy["id"], "input": {"reason": "DAMAGED"}},
        "setBookAvailability": {"id": book, "isAvailable": False},
    }.items():
        assert await librarian.refusal(mutation, **arguments) == "COPY_ON_LOAN"
    moved = {"shelfLocation": "B2"}
    assert await librarian.do("updateCopy", "status", id=copy["id"], input=moved) == {
        "status": "LOANED"
    }
