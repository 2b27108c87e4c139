from datetime import timedelta
from random import Random

import pytest
import time_machine

from library_gql import clock
from library_gql.ids import new_id
from library_gql.settings import MEGABYTE
from tests.files.helpers import PDF, refusal, upload, url_of

FORBIDDEN = 403, "FORBIDDEN"


@pytest.fixture
async def file(librarian, book):
    return await upload(librarian, book)


async def test_a_link_needs_no_token_and_ends_with_the_loan(api, librarian, member, book, file):
    await librarian.borrow(book)
    await member.borrow(await librarian.add_book("Persuasion"))
    assert await url_of(member, file) is None

    loan = await member.borrow(book)
    url = await url_of(member, file)
    assert (await api.http.get(url)).content == PDF
    assert await url_of(await api.sign_up(), file) is None

    await member.give_back(loan)
    assert refusal(await api.http.get(url)) == FORBIDDEN
    assert await url_of(member, file) is None


@pytest.mark.settings(download_link_seconds=60)
async def test_a_link_is_short_lived_and_never_served_from_the_cache(api, librarian, file):
    url = await url_of(librarian, file)
    with time_machine.travel(clock.now() + timedelta(seconds=61)):
        assert refusal(await api.http.get(url)) == FORBIDDEN
        assert (await api.http.get(await url_of(librarian, file))).content == PDF


async def test_a_link_ends_with_the_session(api, librarian, file):
    url = await url_of(librarian, file)
    await librarian.do("logout")
    assert refusal(await api.http.get(url)) == FORBIDDEN


async def test_a_ticket_opens_one_file_and_nothing_else(api, librarian, book, file):
    other = await upload(librarian, book)
    ticket = (await url_of(librarian, file)).partition("ticket=")[2]

    async def fetch(id, ticket):
        return await api.http.get(f"/files/{id}", params={"ticket": ticket})

    assert (await fetch(file, ticket)).status_code == 200
    assert refusal(await fetch(other, ticket)) == FORBIDDEN
    for wrong in (ticket[:-8] + "A" * 8, ticket.rpartition(".")[0] + ".", "é", librarian.token):
        assert refusal(await fetch(file, wrong)) == FORBIDDEN
    as_token = await api.http.get(f"/files/{file}", headers={"authorization": f"Bearer {ticket}"})
    assert refusal(as_token) == (401, "UNAUTHENTICATED")


@pytest.mark.settings(public_catalog=True)
async def test_a_bearer_token_serves_as_well(librarian, member, visitor, book, file):
    async def fetch(client, id=file):
        return await client.http.get(f"/files/{id}", headers=client.headers)

    assert await url_of(visitor, file) is None
    assert refusal(await fetch(visitor)) == (401, "UNAUTHENTICATED")
    assert refusal(await fetch(member)) == FORBIDDEN
    await member.borrow(book)
    assert (await fetch(member)).content == (await fetch(librarian)).content == PDF
    assert refusal(await fetch(librarian, new_id())) == (404, "NOT_FOUND")
    assert refusal(await fetch(librarian, "emma.pdf")) == (400, "VALIDATION_ERROR")


async def test_ranges(api, librarian, book):
    content = Random(1).randbytes(size := 5 * MEGABYTE)
    url = await url_of(librarian, await upload(librarian, book, content))

    async def fetch(range, **headers):
        return await api.http.get(url, headers={"range": range, **headers})

    for asked, start, stop in [
        ("0-0", 0, 1),
        ("10-", 10, size),
        ("-7", size - 7, size),
        ("-99999999", 0, size),
        ("2097150-4194310", 2097150, 4194311),
        (f"{size - 1}-{size + 5}", size - 1, size),
    ]:
        response = await fetch(f"bytes={asked}")
        assert (response.status_code, response.content == content[start:stop]) == (206, True)
        assert response.headers["content-range"] == f"bytes {start}-{stop - 1}/{size}"
        assert response.headers["content-length"] == str(stop - start)
    for asked in (f"{size}-", "-0", "9" * 30 + "-"):
        response = await fetch(f"bytes={asked}")
        assert (response.status_code, response.headers["content-range"]) == (416, f"bytes */{size}")
    for ignored in ("bytes=5-1", "bytes=0-1,5-6", "bytes=-", "pages=1-2"):
        response = await fetch(ignored)
        assert (response.status_code, response.content == content) == (200, True)

    head = await api.http.head(url)
    assert (head.headers["content-length"], head.headers["accept-ranges"]) == (str(size), "bytes")
    assert (await fetch("bytes=0-1", **{"if-range": head.headers["etag"]})).status_code == 206
    assert (await fetch("bytes=0-1", **{"if-range": '"another"'})).status_code == 200


async def test_no_upload_is_served_for_a_browser_to_run(api, librarian, book):
    for name, content, media_type in [
        ("page.html", b"<html><script>1</script>", "application/octet-stream"),
        ("cover.svg", b'<svg xmlns="http://www.w3.org/2000/svg" onload="1"/>', "text/plain"),
        ("script.js", b"alert(1)", "text/plain"),
    ]:
        url = await url_of(librarian, await upload(librarian, book, content, name))
        headers = (await api.http.get(url)).headers
        assert headers["content-type"] == media_type
        assert headers["content-disposition"].startswith("attachment;")
        assert headers["x-content-type-options"] == "nosniff"
        assert "sandbox" in headers["content-security-policy"]


async def test_lost_bytes_are_a_coded_error(api, librarian, file, tmp_path):
    url, path = await url_of(librarian, file), tmp_path / "data" / "files" / file
    for left in (PDF[:10], b""):
        path.write_bytes(left)
        response = await api.http.get(url)
        assert refusal(response) == (503, "UNAVAILABLE") and "missing from storage" in response.text
    path.unlink()
    assert "missing from storage" in (await api.http.get(url)).text
