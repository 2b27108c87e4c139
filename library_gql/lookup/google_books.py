"""Google Books."""

from typing import Any

from library_gql.catalog.isbn import parse_isbn
from library_gql.lookup.metadata import BookMetadata, at, list_at
from library_gql.lookup.remote import Remote

NAME = "Google Books"


async def find(remote: Remote, isbn: str) -> BookMetadata | None:
    reply = await remote.get(f"/books/v1/volumes?q=isbn:{isbn}")
    volumes = [at(item, "volumeInfo") for item in list_at(reply, "items")]
    # It is a search, so it can also find books with other ISBNs.
    fitting = [volume for volume in volumes if isbn in _isbns_of(volume)]
    volume = at(fitting or [volume for volume in volumes if not _isbns_of(volume)], 0)
    cover = at(volume, "imageLinks", "thumbnail")
    return BookMetadata.of(
        isbn,
        NAME,
        titles=[at(volume, "title"), at(volume, "subtitle")],
        authors=list_at(volume, "authors"),
        description=at(volume, "description"),
        publisher=at(volume, "publisher"),
        published=at(volume, "publishedDate"),
        # It gives http, which a page on https would refuse to show.
        cover_url=cover and str(cover).replace("http://", "https://", 1),
    )


def _isbns_of(volume: Any) -> set[str]:
    identifiers = (at(each, "identifier") for each in list_at(volume, "industryIdentifiers"))
    return {isbn for identifier in identifiers if (isbn := parse_isbn(str(identifier)))}
