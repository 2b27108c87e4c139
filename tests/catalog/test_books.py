from datetime import UTC, datetime
from uuid import uuid4

import pytest

EMMA = {"title": "Emma", "authorNames": ["Jane Austen"]}
THIS_YEAR = datetime.now(UTC).year


async def test_a_new_book_has_one_copy_with_a_barcode(librarian):
    book = await librarian.do(
        "createBook",
        "title format priority isAvailable totalCopies copies { nodes { barcode status } }",
        input=EMMA,
    )
    [copy] = book.pop("copies")["nodes"]
    assert book == {
        "title": "Emma",
        "format": "PHYSICAL",
        "priority": 0,
        "isAvailable": True,
        "totalCopies": 1,
    }
    assert copy["status"] == "AVAILABLE"
    found = await librarian.get("copy", "book { title }", barcode=copy["barcode"])
    assert found == {"book": {"title": "Emma"}}


async def test_a_book_can_have_no_copies(librarian):
    book = await librarian.do("createBook", "totalCopies isAvailable", input=EMMA | {"copies": []})
    assert book == {"totalCopies": 0, "isAvailable": False}


async def test_text_is_trimmed_and_composed(librarian):
    book = await librarian.do("createBook", "title", input=EMMA | {"title": "  E\u0301mile\n"})
    assert book["title"] == "\u00c9mile"


async def test_all_faults_come_at_once_and_nothing_changes(librarian):
    fields = {
        "title": " ",
        "authorNames": ["A New Author"],
        "isbn": "9780141439588",
        "publisher": "p" * 201,
        "description": "a\0b",
        "publishedYear": 999,
        "coverUrl": "javascript:alert(1)",
        "copies": [{}, {"purchasePrice": "-1", "shelfLocation": "s" * 101}],
    }
    errors = (await librarian.attempt("createBook", input=fields))["userErrors"]
    assert {error["code"] for error in errors} == {"VALIDATION_ERROR"}
    assert {"/".join(error["field"]) for error in errors} == {
        "input/title",
        "input/isbn",
        "input/publisher",
        "input/description",
        "input/publishedYear",
        "input/coverUrl",
        "input/copies/1/purchasePrice",
        "input/copies/1/shelfLocation",
    }
    assert await librarian.get("authors", "totalCount") == {"totalCount": 0}


async def test_the_limits_of_a_book(librarian):
    for allowed in (
        {"title": "t" * 500},
        {"publishedYear": 1000},
        {"publishedYear": THIS_YEAR + 1},
    ):
        await librarian.do("createBook", input=EMMA | allowed)
    for refused in (
        {"title": "t" * 501},
        {"publishedYear": THIS_YEAR + 2},
        {"publishedDate": "0999-12-31"},
        {"authorNames": []},
        {"authorNames": [" "]},
        {"copies": [{"purchasePrice": "1.005"}]},
    ):
        assert await librarian.refusal("createBook", input=EMMA | refused) == "VALIDATION_ERROR"


async def test_both_forms_of_an_isbn_find_the_book(librarian):
    id = await librarian.add_book(isbn="0-14-143958-0")
    for isbn in ("0141439580", "978 0 14 143958 7"):
        found = await librarian.get("book", "id isbn", isbn=isbn)
        assert found == {"id": id, "isbn": "9780141439587"}
    assert await librarian.get("book", "id", isbn="9780451524935") is None


async def test_an_isbn_is_unique_among_books_not_removed(librarian):
    first = await librarian.add_book(isbn="9780141439587")
    twin = EMMA | {"isbn": "0141439580"}
    assert await librarian.refusal("createBook", input=twin) == "ALREADY_EXISTS"
    await librarian.do("removeBook", id=first, input={"reason": "SOLD"})
    second = await librarian.do("createBook", input=twin)
    assert await librarian.get("book", "id", isbn="9780141439587") == second


async def test_in_an_update_absent_stays_and_null_clears(librarian):
    id = await librarian.add_book(publisher="Murray", language="en", authorNames=["A", "B"])
    book = await librarian.do(
        "updateBook",
        "title publisher language authors { name }",
        id=id,
        input={"language": None, "authorNames": ["C", "a"]},
    )
    assert book == {
        "title": "Emma",
        "publisher": "Murray",
        "language": None,
        "authors": [{"name": "C"}, {"name": "A"}],
    }
    for cleared in ({"title": None}, {"authorIds": None}):
        assert await librarian.refusal("updateBook", id=id, input=cleared) == "VALIDATION_ERROR"


async def test_a_date_sets_the_year_and_another_year_clears_the_date(librarian):
    id = await librarian.add_book(publishedDate="1815-12-23")
    fields = "publishedYear publishedDate"
    assert (await librarian.get("book", fields, id=id))["publishedYear"] == 1815
    book = await librarian.do("updateBook", fields, id=id, input={"publishedYear": 1816})
    assert book == {"publishedYear": 1816, "publishedDate": None}


async def test_categorizing_replaces_lists_and_counts_labels(librarian):
    fiction = await librarian.get("category", "id", name="fiction")
    emma = await librarian.add_book(tags=["old"])
    await librarian.add_book("Persuasion", tags=["romance"])
    fields = {
        "categoryIds": [fiction["id"]],
        "tags": ["Romance", "ROMANCE", "Regency"],
        "seriesName": "Novels",
        "seriesNumber": 4.5,
    }
    selection = "categories { name } tags seriesNumber categorizedAt"
    book = await librarian.do("categorizeBook", selection, id=emma, input=fields)
    assert book.pop("categorizedAt")
    assert book == {
        "categories": [{"name": "Fiction"}],
        "tags": ["Romance", "Regency"],
        "seriesNumber": 4.5,
    }
    labels = await librarian.get("labels", "totalCount nodes { name bookCount }", kind="TAG")
    assert labels == {
        "totalCount": 2,
        "nodes": [{"name": "Regency", "bookCount": 1}, {"name": "Romance", "bookCount": 2}],
    }
    labels = await librarian.get("labels", "nodes { name }", kind="TAG", prefix="RO")
    assert labels == {"nodes": [{"name": "Romance"}]}


async def test_removing_hides_the_book_and_keeps_its_history(librarian, member):
    id = await librarian.add_book(copies=2)
    loan = await member.borrow(id)
    removal = {"reason": "DONATED", "recipient": "A school"}
    assert await librarian.refusal("removeBook", id=id, input=removal) == "COPY_ON_LOAN"
    await member.give_back(loan)
    book = await librarian.do("removeBook", "removedAt totalCopies", id=id, input=removal)
    assert book["removedAt"] and book["totalCopies"] == 0
    listed = "totalCount nodes { id }"
    assert await member.get("books", listed) == {"totalCount": 0, "nodes": []}
    everything = await librarian.get("books", listed, filter={"includeRemoved": True})
    assert everything == {"totalCount": 1, "nodes": [{"id": id}]}
    assert await member.get("borrowing", "book { title }", id=loan) == {"book": {"title": "Emma"}}
    assert await member.refusal("borrowBook", input={"bookId": id}) == "BOOK_NOT_FOUND"


async def test_only_a_book_never_lent_can_be_deleted(librarian, member):
    lent, unread = await librarian.add_book(), await librarian.add_book("Persuasion")
    await member.give_back(await member.borrow(lent))
    await member.do("placeHold", bookId=unread)
    [error] = (await librarian.attempt("deleteBook", id=lent))["userErrors"]
    assert error["code"] == "IN_USE" and "removeBook" in error["message"]
    assert await librarian.do("deleteBook", id=unread) == unread
    assert await librarian.get("node", "id", id=unread) is None
    assert await librarian.get("books", "totalCount") == {"totalCount": 1}


async def test_unknown_ids(librarian):
    nothing = str(uuid4())
    assert await librarian.get("book", "id", id=nothing) is None
    assert await librarian.refusal("updateBook", id=nothing, input={}) == "BOOK_NOT_FOUND"
    for field in ("authorIds", "categoryIds"):
        assert await librarian.refusal("createBook", input=EMMA | {field: [nothing]}) == "NOT_FOUND"


@pytest.mark.parametrize("field", ["node", "book", "copy", "author", "category", "borrowing"])
async def test_a_malformed_id_is_invalid(librarian, field):
    assert await librarian.failure(f'{{ {field}(id: "7") {{ id }} }}') == "VALIDATION_ERROR"


async def test_a_malformed_id_in_a_mutation_is_a_user_error(librarian):
    [error] = (await librarian.attempt("deleteBook", id="7"))["userErrors"]
    assert (error["code"], error["field"]) == ("VALIDATION_ERROR", ["id"])
