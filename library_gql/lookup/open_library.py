"""Open Library. An edition points to its work and its authors, and each is a request."""

import asyncio
import re
from typing import Any

from library_gql.lookup.metadata import BookMetadata, at, list_at
from library_gql.lookup.remote import Remote

NAME = "Open Library"
_COVER_URL = "https://covers.openlibrary.org/b/id/{}-L.jpg"
_KEY = re.compile(r"/(books|works|authors)/OL[0-9]+[MWA]")
_MOST_AUTHORS = 10
_MOST_MERGES = 3


async def find(remote: Remote, isbn: str) -> BookMetadata | None:
    edition = await _after_merges(remote, await remote.get(f"/isbn/{isbn}.json"))
    if not edition:
        return None
    work = await _record(remote, at(edition, "works", 0, "key"))
    # Many editions name no authors, or only deleted ones, and leave that to the work.
    authors = await _names(remote, list_at(edition, "authors")) or await _names(
        remote, [at(role, "author") for role in list_at(work, "authors")]
    )
    description = at(edition, "description") or at(work, "description")
    # A cover that was taken down is -1.
    covers = [id for id in list_at(edition, "covers") if type(id) is int and id > 0]
    return BookMetadata.of(
        isbn,
        NAME,
        titles=[at(edition, "title") or at(work, "title"), at(edition, "subtitle")],
        authors=authors,
        description=at(description, "value") or description,
        publisher=at(edition, "publishers", 0),
        published=at(edition, "publish_date"),
        cover_url=_COVER_URL.format(covers[0]) if covers else None,
    )


async def _names(remote: Remote, references: list[Any]) -> list[Any]:
    keys = [key for reference in references if (key := at(reference, "key"))][:_MOST_AUTHORS]
    authors = await asyncio.gather(*(_record(remote, key) for key in keys))
    return [name for author in authors if (name := at(author, "name"))]


async def _record(remote: Remote, key: Any) -> dict[str, Any] | None:
    return await _after_merges(remote, await _get(remote, key))


async def _after_merges(remote: Remote, record: dict[str, Any] | None) -> dict[str, Any] | None:
    """A record that was merged into another says so in its body, with the status 200."""
    for _ in range(_MOST_MERGES):
        if at(record, "type", "key") == "/type/redirect":
            record = await _get(remote, at(record, "location"))
    return record


async def _get(remote: Remote, key: Any) -> dict[str, Any] | None:
    return await remote.get(f"{key}.json") if _KEY.fullmatch(str(key)) else None
