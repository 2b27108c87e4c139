import asyncio
import hashlib
import io
import re
import socket
import zipfile
from datetime import timedelta
from urllib.parse import unquote, urlsplit

import httpx
import pytest
import time_machine

from library_gql import clock
from library_gql.files import attachments, storage
from library_gql.files.formats import format_of_content
from library_gql.files.strays import erase_strays
from library_gql.ids import new_id
from library_gql.reports.verification import differences
from library_gql.settings import MEGABYTE
from tests.files.helpers import PDF, refusal, send, upload, url_of

FORM = {"content-type": "multipart/form-data; boundary=b"}


def form_head(book):
    return (
        f'--b\r\nContent-Disposition: form-data; name="bookId"\r\n\r\n{book}\r\n'
        '--b\r\nContent-Disposition: form-data; name="file"; filename="a.pdf"\r\n\r\n'
    ).encode()


async def test_an_upload_is_measured_listed_and_recorded(library, librarian, book, stored):
    assert await librarian.get("book", "files { id }", id=book) == {"files": []}
    checksum = hashlib.sha256(PDF).hexdigest()
    response = await send(librarian, book, name="emma.epub", sha256=checksum.upper())

    file = response.json()
    assert response.status_code == 201
    assert response.headers["location"] == f"http://library.test/files/{file['id']}"
    assert file.pop("bookId") == book
    assert file | {"id": None} == {
        "id": None,
        "filename": "emma.epub",
        "format": "pdf",
        "length": len(PDF),
        "sha256": checksum,
    }
    assert await librarian.get("file", " ".join(file), id=file["id"]) == file
    assert await librarian.get("book", "files { id }", id=book) == {"files": [{"id": file["id"]}]}
    assert stored() == [file["id"]]
    events = await librarian.get("events", "nodes { type actor { id } }", last=1)
    assert events["nodes"] == [{"type": "FILE_ADDED", "actor": {"id": librarian.id}}]
    assert [line async for line in differences(library.database)] == []


async def test_names_survive_and_stay_names(librarian, visitor, book, stored):
    names = {
        "源氏物語.epub": "源氏物語.epub",
        "ألف ليلة وليلة.pdf": "ألف ليلة وليلة.pdf",
        "E\u0301mile; 100% “vrai” 📚.pdf": "Émile; 100% “vrai” 📚.pdf",
        'The "Best".pdf': 'The "Best".pdf',
        "../../notes.txt": ".._.._notes.txt",
        "a\r\nX-Extra: 1.pdf": "a__X-Extra: 1.pdf",
        "book\u202efdp.exe": "book_fdp.exe",
    }
    ids = []
    for given, kept in names.items():
        as_sent = {"filename": given} if "\r" in given else {"name": given}
        ids.append(file := await upload(librarian, book, **as_sent))
        assert await librarian.get("file", "filename", id=file) == {"filename": kept}
        headers = (await visitor.http.get(await url_of(librarian, file))).headers
        kind, plain, encoded = headers["content-disposition"].split("; ")
        assert (kind, unquote(encoded)) == ("attachment", f"filename*=UTF-8''{kept}")
        assert plain.count('"') == 2 and "x-extra" not in headers
    assert stored() == ids


@pytest.mark.settings(max_file_mb=1)
async def test_a_refused_upload_leaves_nothing(api, librarian, member, visitor, book, stored):
    removed = await librarian.add_book()
    await librarian.do("removeBook", id=removed, input={"reason": "SOLD"})
    invalid = 400, "VALIDATION_ERROR"

    async def post(body, headers=FORM):
        return await api.http.post("/files", content=body, headers=librarian.headers | headers)

    assert refusal(await send(visitor, book)) == (401, "UNAUTHENTICATED")
    assert refusal(await send(member, book)) == (403, "FORBIDDEN")
    assert refusal(await send(librarian, str(new_id()))) == (404, "BOOK_NOT_FOUND")
    assert refusal(await send(librarian, removed)) == (404, "BOOK_NOT_FOUND")
    assert refusal(await send(librarian, book, bytes(MEGABYTE + 1))) == (413, "LIMIT_EXCEEDED")
    assert refusal(await send(librarian, book, sha256="0" * 64)) == invalid
    assert refusal(await send(librarian, book, filename="x" * 256)) == invalid
    assert refusal(await post(PDF, {"content-type": "application/pdf"})) == invalid
    assert refusal(await post(b"no form")) == invalid
    assert refusal(await post(form_head(book) + PDF)) == invalid  # cut short
    errors = (await send(librarian, "x", b"", "..")).json()["errors"]
    assert [error["extensions"]["field"] for error in errors] == [
        ["bookId"],
        ["filename"],
        ["file"],
    ]
    assert stored() == []
    assert await api.sql("SELECT FROM book_files UNION ALL SELECT FROM stray_files") == []
    await upload(librarian, book, bytes(MEGABYTE))


@pytest.mark.settings(max_file_mb=1)
async def test_a_body_without_a_length_is_cut_off_at_the_limit(api, librarian, book):
    sent = 0

    async def body():
        nonlocal sent
        yield form_head(book)
        for sent in range(100):  # noqa: B007
            yield bytes(MEGABYTE // 4)

    response = await api.http.post("/files", content=body(), headers=librarian.headers | FORM)
    assert refusal(response) == (413, "LIMIT_EXCEEDED")
    assert sent <= 5


async def test_a_broken_off_upload_leaves_nothing(api, librarian, book, commands, stored):
    server = await asyncio.to_thread(commands.serve)
    head = "".join(f"{name}: {value}\r\n" for name, value in (librarian.headers | FORM).items())
    request = f"POST /files HTTP/1.1\r\nHost: x\r\nContent-Length: {9 * MEGABYTE}\r\n{head}\r\n"
    with socket.create_connection(("127.0.0.1", urlsplit(server.url).port)) as connection:
        connection.sendall(request.encode() + form_head(book) + bytes(3 * MEGABYTE))
    async with asyncio.timeout(30):
        while not re.search(r"status\W+499", server.output):
            await asyncio.sleep(0.05)

    assert "Traceback" not in server.output
    assert stored() == []
    assert await api.sql("SELECT FROM book_files UNION ALL SELECT FROM stray_files") == []
    async with httpx.AsyncClient(base_url=server.url) as http:
        file = await upload(librarian.at(http), book)
        assert (await http.get(await url_of(librarian.at(http), file))).content == PDF


async def test_bytes_go_if_the_book_goes_while_they_are_written(
    librarian, book, stored, monkeypatch
):
    write = storage.Storage.write

    async def write_and_lose_the_book(*arguments):
        await write(*arguments)
        await librarian.do("deleteBook", id=book)

    monkeypatch.setattr(storage.Storage, "write", write_and_lose_the_book)
    assert refusal(await send(librarian, book)) == (404, "BOOK_NOT_FOUND")
    assert stored() == []


async def test_what_a_crash_leaves_is_erased_later(library, librarian, book, stored, monkeypatch):
    kept = await upload(librarian, book)
    write = storage.Storage.write

    async def write_and_stop(*arguments):
        await write(*arguments)
        raise asyncio.CancelledError

    monkeypatch.setattr(storage.Storage, "write", write_and_stop)
    with pytest.raises(asyncio.CancelledError):
        await send(librarian, book)
    await erase_strays(library)
    assert len(stored()) == 2  # for all anyone knows, another server is still at it
    with time_machine.travel(clock.now() + timedelta(hours=7)):
        await erase_strays(library)
    assert stored() == [kept]


async def test_a_book_takes_only_so_many_files(librarian, book, monkeypatch):
    monkeypatch.setattr(attachments, "MOST_PER_BOOK", 1)
    await upload(librarian, book)
    assert refusal(await send(librarian, book)) == (400, "VALIDATION_ERROR")


def archive(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as file:
        file.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("format", "head"),
    [
        ("epub", archive("mimetype", "application/epub+zip")),
        ("zip", archive("page1.png", "")),
        ("pdf", PDF),
        ("mobi", b"Emma".ljust(60, b"\0") + b"BOOKMOBI"),
        ("m4b", b"\0\0\0\x20ftypM4B \0"),
        ("mp3", b"ID3\x04\0\0"),
        ("mp3", b"\xff\xfb\x90\0"),
        ("fb2", b'\xef\xbb\xbf<?xml version="1.0"?>\n<FictionBook>'),
        ("html", b"\n<!DOCTYPE HTML><script>"),
        ("html", b'<?xml version="1.0"?>\n<html>'),
        ("txt", "ID3 tags, %PDF- and 物語\r\n\f".encode()),
        ("txt", "Émile".encode("utf-16")),
        ("unknown", b"\x7fELF\x02\x01"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_formats(format, head):
    assert format_of_content(head) == format
