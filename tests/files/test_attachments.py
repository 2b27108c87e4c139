from library_gql.files.strays import erase_strays, erasing_paused
from library_gql.ids import new_id
from library_gql.reports.verification import differences
from tests.files.helpers import upload, url_of

ELSEWHERE = "https://example.org/emma?key=sample"


async def link(librarian, book, selection="id", **fields):
    input = {"bookId": book, "filename": "Emma.EPUB", "url": ELSEWHERE, **fields}
    return await librarian.do("linkFile", selection, input=input)


async def test_a_linked_file_is_for_borrowers_too(api, librarian, member, book):
    file = await link(librarian, book, "id format length sha256 url book { id }", length=12)
    id = file.pop("id")
    assert file == {
        "format": "epub",
        "length": 12,
        "sha256": None,
        "url": ELSEWHERE,
        "book": {"id": book},
    }
    assert await member.get("node", "... on BookFile { url }", id=id) == {"url": None}
    await member.borrow(book)
    assert await url_of(member, id) == ELSEWHERE
    response = await api.http.get(f"/files/{id}", headers=member.headers)
    assert (response.status_code, response.headers["location"]) == (307, ELSEWHERE)


async def test_a_bad_link_is_refused_with_all_its_faults(librarian, book):
    input = {"bookId": book, "filename": " ", "url": "javascript:alert(1)", "length": -1}
    errors = (await librarian.attempt("linkFile", input=input))["userErrors"]
    assert [error["field"][1] for error in errors] == ["filename", "url", "length"]
    input = {"bookId": str(new_id()), "filename": "a", "url": ELSEWHERE}
    assert await librarian.refusal("linkFile", input=input) == "BOOK_NOT_FOUND"


async def test_files_are_listed_and_counted(librarian, member, book):
    async def listed(**arguments):
        page = await member.get("files", "nodes { id } totalCount", **arguments)
        return [node["id"] for node in page["nodes"]], page["totalCount"]

    assert await listed(bookId=book) == await listed() == ([], 0)
    first, second = await upload(librarian, book), (await link(librarian, book))["id"]
    third = await upload(librarian, await librarian.add_book("Persuasion"))
    assert await listed(bookId=book) == ([first, second], 2)
    assert await listed() == ([first, second, third], 3)
    assert await listed(last=1) == ([third], 3)
    await librarian.do("deleteFile", id=first)
    assert await listed(bookId=book) == ([second], 1)


async def test_deleting_a_file_erases_its_bytes(api, librarian, book, stored):
    gone, kept = await upload(librarian, book), await upload(librarian, book)
    url = await url_of(librarian, gone)
    assert await librarian.do("deleteFile", id=gone) == gone
    assert stored() == [kept]
    assert await librarian.get("file", "id", id=gone) is None
    assert (await api.http.get(url)).status_code == 404
    assert await librarian.refusal("deleteFile", id=gone) == "NOT_FOUND"


async def test_deleting_a_book_erases_its_files(library, librarian, book, stored):
    lent = await librarian.add_book("Persuasion")
    await librarian.borrow(lent)
    kept = await upload(librarian, lent)
    await upload(librarian, book)
    await link(librarian, book)

    assert await librarian.refusal("deleteBook", id=lent) == "IN_USE"
    await librarian.do("deleteBook", id=book)
    assert stored() == [kept]
    assert await librarian.get("files", "nodes { id }") == {"nodes": [{"id": kept}]}
    assert [line async for line in differences(library.database)] == []


async def test_bytes_outlast_a_backup_under_way(library, librarian, book, stored):
    file = await upload(librarian, book)
    async with erasing_paused(library):
        await librarian.do("deleteFile", id=file)
        assert stored() == [file]
    await erase_strays(library)
    assert stored() == []
