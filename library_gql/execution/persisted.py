"""Apollo's automatic persisted queries: a client sends a document once, then only its hash."""

import sys
from hashlib import sha256

from cachetools import LRUCache
from graphql import GraphQLError

from library_gql.execution.errors import RequestError, invalid

_ENTRY_BYTES = 400  # the hash and the cache's own bookkeeping


def _size(query: str) -> int:
    return sys.getsizeof(query) + _ENTRY_BYTES


class PersistedQueries:
    """Documents by their SHA-256. The least recently used go first; clients then resend them."""

    def __init__(self, max_bytes: int = 4 * 2**20) -> None:
        self._queries: LRUCache[str, str] = LRUCache(max_bytes, _size)

    def get(self, digest: str) -> str | None:
        return self._queries.get(digest.lower())

    def put(self, digest: str, query: str) -> None:
        digest = digest.lower()
        if sha256(query.encode(errors="surrogatepass")).hexdigest() != digest:
            raise invalid(GraphQLError("The sha256Hash is not the hash of the query."))
        if _size(query) <= self._queries.maxsize:
            self._queries[digest] = query

    def resolve(self, extension: object, query: str | None) -> str:
        """The document that a request means, given its `extensions.persistedQuery`."""
        match extension:
            case {"version": 1, "sha256Hash": str(digest)}:
                pass
            case _:
                raise invalid(GraphQLError("persistedQuery needs version 1 and a sha256Hash."))
        if query is not None:
            self.put(digest, query)
        elif (query := self.get(digest)) is None:
            # Apollo's clients resend the document when they see this message or this code.
            extensions = {"code": "PERSISTED_QUERY_NOT_FOUND"}
            raise RequestError([GraphQLError("PersistedQueryNotFound", extensions=extensions)])
        return query
