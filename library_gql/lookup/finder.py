"""Asks Open Library, then Google Books, and remembers what they said."""

from weakref import WeakKeyDictionary

import structlog
from cachetools import TLRUCache

from library_gql import checks, clock
from library_gql.catalog import fields
from library_gql.errors import Unavailable
from library_gql.library import Library
from library_gql.lookup import google_books, open_library
from library_gql.lookup.metadata import BookMetadata
from library_gql.lookup.remote import NoAnswer, Remote
from library_gql.settings import Settings

log = structlog.get_logger()

_REMEMBERED = 500
_FOUND_SECONDS, _UNKNOWN_SECONDS = 24 * 3600, 600


def _forgotten_at(_isbn: str, book: BookMetadata | None, now: float) -> float:
    return now + (_FOUND_SECONDS if book else _UNKNOWN_SECONDS)


class _Finder:
    def __init__(self, settings: Settings) -> None:
        seconds, key = settings.isbn_timeout_seconds, settings.google_books_key
        # In a header, the key stays out of every log of URLs.
        headers = {"x-goog-api-key": key.get_secret_value()} if key else None
        self._sources = [
            (open_library, Remote(settings.open_library_url, seconds)),
            (google_books, Remote(settings.google_books_url, seconds, headers)),
        ]
        self._known = TLRUCache(_REMEMBERED, _forgotten_at, lambda: clock.now().timestamp())

    async def find(self, isbn: str) -> BookMetadata | None:
        try:
            return self._known[isbn]
        except KeyError:
            book = self._known[isbn] = await self._ask(isbn)
            return book

    async def _ask(self, isbn: str) -> BookMetadata | None:
        problems = []
        for source, remote in self._sources:
            try:
                book: BookMetadata | None = await source.find(remote, isbn)
            except NoAnswer as problem:
                cause = repr(problem.__cause__ or problem)
                log.warning("ISBN lookup failed", source=source.NAME, cause=cause)
                problems.append(f"{source.NAME}: {problem}.")
                continue
            if book:
                return book
        if problems:  # the one that didn't answer may well know the book
            raise Unavailable(" ".join(["The ISBN can't be looked up now.", *problems]))
        return None


_finders: WeakKeyDictionary[Library, _Finder] = WeakKeyDictionary()


async def look_up(library: Library, isbn: str) -> BookMetadata | None:
    """None if both say that they don't know the book."""
    if library not in _finders:
        _finders[library] = _Finder(library.settings)
    return await _finders[library].find(checks.required(fields.isbn)(isbn))
