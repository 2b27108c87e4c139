"""Keyset paging: one statement fetches a page, or a page for each of many parents."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import select

from library_gql.database.changes import Topic
from library_gql.database.cursors import Place, decode_cursor, encode_cursor
from library_gql.database.listing import Listing, Lookup, Order, Shape, Summary
from library_gql.database.page_statements import Bound, count_statement, page_statement
from library_gql.database.reading import SHAPES_KEPT, Reader, row_maker, tables_in
from library_gql.errors import Invalid

DEFAULT_PAGE_SIZE = 10
MAX_PAGE_SIZE = 100
MAX_OFFSET = 100_000
NO_PARENT = UUID(int=0)


class Window(NamedTuple):
    """The part of a list that the caller asks for."""

    size: int = DEFAULT_PAGE_SIZE
    from_end: bool = False
    after: str | None = None
    before: str | None = None
    offset: int = 0

    @classmethod
    def of(
        cls,
        first: int | None = None,
        after: str | None = None,
        last: int | None = None,
        before: str | None = None,
        offset: int | None = None,
    ) -> "Window":
        if first is not None and last is not None:
            raise Invalid("Give `first` or `last`, not both.")
        size = next((size for size in (first, last) if size is not None), DEFAULT_PAGE_SIZE)
        if not 0 <= size <= MAX_PAGE_SIZE:
            raise Invalid(f"`first` and `last` must be between 0 and {MAX_PAGE_SIZE}.")
        if not 0 <= (offset or 0) <= MAX_OFFSET:
            raise Invalid(f"`offset` must be between 0 and {MAX_OFFSET:,}; use cursors beyond.")
        from_end = last is not None or (first is None and bool(before) and not after)
        return cls(size, from_end, after or None, before or None, offset or 0)


@dataclass(slots=True)
class Page:
    order: Order
    nodes: list[Any]
    has_previous_page: bool
    has_next_page: bool
    _records: Sequence[Any]

    def cursor(self, index: int) -> str:
        _, run, *keys = self._records[index][: 2 + len(self.order.keys)]
        return encode_cursor(self.order, Place(run, keys))

    @property
    def start_cursor(self) -> str | None:
        return self.cursor(0) if self.nodes else None

    @property
    def end_cursor(self) -> str | None:
        return self.cursor(-1) if self.nodes else None


async def fetch_pages(
    reader: Reader, listing: Listing, window: Window, parents: Sequence[UUID] = (NO_PARENT,)
) -> list[Page]:
    shape = listing.shape
    parameters = await _parameters(reader, listing, parents) | {
        "limit": window.size + 1,  # the extra row tells whether more follow
        "offset": window.offset,
        "reach": window.offset + window.size + 1,
    }
    after = _bound("after", window.after, listing.order, parameters)
    before = _bound("before", window.before, listing.order, parameters)
    names = None if isinstance(shape.source, Summary) else reader.wanted.get(shape.source)
    statement = page_statement(
        shape, listing.shortcuts, after, before, window.from_end, _how_many(shape, parents), names
    )
    records = await reader.fetch(statement, _topics(listing, shape, parents), **parameters)
    if len(parents) == 1:
        return [_page(reader, listing, window, records)]
    by_parent: dict[UUID, list[Any]] = {parent: [] for parent in parents}
    for record in records:
        by_parent[record[0]].append(record)
    return [_page(reader, listing, window, by_parent[parent]) for parent in parents]


async def count_rows(
    reader: Reader, listing: Listing, parents: Sequence[UUID] = (NO_PARENT,)
) -> list[int]:
    shape = listing.shape
    statement = count_statement(shape, listing.tallies, len(parents) > 1)
    parameters = await _parameters(reader, listing, parents)
    records = await reader.fetch(statement, _topics(listing, shape, parents), **parameters)
    return [record[0] for record in records]


def _page(reader: Reader, listing: Listing, window: Window, records: list[Any]) -> Page:
    more_ahead = len(records) > window.size
    more_behind = bool(window.offset or (window.before if window.from_end else window.after))
    records = records[: window.size]
    if window.from_end:
        records.reverse()
        more_behind, more_ahead = more_ahead, more_behind
    start = 2 + len(listing.order.keys)
    if isinstance(listing.source, Summary):
        nodes = [listing.source.row(record[start:]) for record in records]
    else:
        make_row = row_maker(listing.source, reader.wanted.get(listing.source))
        nodes = [make_row(record[start:]) for record in records]
        reader.topics.update([node.id for node in nodes])
    return Page(listing.order, nodes, more_behind, more_ahead, records)


def _how_many(shape: Shape, parents: Sequence[UUID]) -> int:
    """Unless the parents are uneven, the statement for two serves any number."""
    is_uneven = shape.belonging and shape.belonging.is_uneven
    return len(parents) if is_uneven else min(len(parents), 2)


async def _parameters(reader: Reader, listing: Listing, parents: Sequence[UUID]) -> dict[str, Any]:
    parameters = listing.parameters | {"parents": parents}
    parameters.update((f"parent_{index}", parent) for index, parent in enumerate(parents))
    for name, value in listing.parameters.items():
        if isinstance(value, Lookup):
            records = await reader.fetch(value.statement, **value.parameters)
            parameters[name] = [record["id"] for record in records]
    return parameters


def _bound(name: str, cursor: str | None, order: Order, parameters: dict[str, Any]) -> Bound | None:
    if cursor is None:
        return None
    run, keys = decode_cursor(order, cursor)
    parameters.update({f"{name}_{index}": key for index, key in enumerate(keys)})
    return Bound(name, run, tuple(index for index, key in enumerate(keys) if key is not None))


def _topics(listing: Listing, shape: Shape, parents: Sequence[UUID]) -> list[Topic]:
    own, others = _tables(shape)
    if listing.subject:
        return [listing.subject, *others]
    if shape.belonging and shape.belonging.is_announced:
        return [*parents, *others]
    return [*own, *others]


@lru_cache(SHAPES_KEPT)
def _tables(shape: Shape) -> tuple[frozenset[str], frozenset[str]]:
    """The table that is listed, and the others that decide which of its rows are."""
    own = tables_in(select(*shape.order.keys))
    return own, tables_in(*shape.conditions) - own
