"""Keyset paging: one statement fetches a page, or a page for each of many parents."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Integer,
    Select,
    Uuid,
    bindparam,
    func,
    literal_column,
    select,
    true,
    tuple_,
    union_all,
)
from sqlalchemy.dialects.postgresql import ARRAY

from library_gql.database.changes import Topic
from library_gql.database.cursors import Place, decode_cursor, encode_cursor
from library_gql.database.listing import Condition, Listing, Order, Shape, Summary
from library_gql.database.reading import Reader, Statement, columns_of, row_maker, tables_in
from library_gql.errors import Invalid

DEFAULT_PAGE_SIZE = 10
MAX_PAGE_SIZE = 100
MAX_OFFSET = 100_000
_SHAPES_KEPT = 1_000

_PARENTS = (
    func.unnest(bindparam("parents", type_=ARRAY(Uuid))).table_valued("id").render_derived("parent")
)
_EACH_PARENT: ColumnElement[UUID] = literal_column("parent.id", Uuid)
# A lone parent is a parameter, so that the planner can tell how many rows it has.
_ONE_PARENT: ColumnElement[UUID] = bindparam("parent", type_=Uuid)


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
    reader: Reader, listing: Listing, window: Window, parents: Sequence[UUID | None] = (None,)
) -> list[Page]:
    shape = listing.shape
    parameters = _parameters(listing, parents) | {
        "limit": window.size + 1,  # the extra row tells whether more follow
        "offset": window.offset,
        "reach": window.offset + window.size + 1,
    }
    after = _bound("after", window.after, listing.order, parameters)
    before = _bound("before", window.before, listing.order, parameters)
    statement = _page_statement(shape, after, before, window.from_end, len(parents) > 1)
    records = await reader.fetch(statement, _topics(listing, shape, parents), **parameters)

    by_parent: dict[UUID | None, list[Any]] = {parent: [] for parent in parents}
    if len(parents) == 1:
        by_parent[parents[0]] = records
    else:
        for record in records:
            by_parent[record[0]].append(record)
    return [_page(reader, listing, window, by_parent[parent]) for parent in parents]


async def count_rows(
    reader: Reader, listing: Listing, parents: Sequence[UUID | None] = (None,)
) -> list[int]:
    shape = listing.shape
    statement = _count_statement(shape, len(parents) > 1)
    topics = _topics(listing, shape, parents)
    records = await reader.fetch(statement, topics, **_parameters(listing, parents))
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
        make_row = row_maker(listing.source)
        nodes = [make_row(record[start:]) for record in records]
        reader.topics.update([node.id for node in nodes])
    return Page(listing.order, nodes, more_behind, more_ahead, records)


def _parameters(listing: Listing, parents: Sequence[UUID | None]) -> dict[str, Any]:
    return listing.parameters | {"parents": parents, "parent": parents[0]}


def _topics(listing: Listing, shape: Shape, parents: Sequence[UUID | None]) -> list[Topic]:
    own, others = _tables(shape)
    if listing.subject:
        return [listing.subject, *others]
    if shape.belonging and not others:
        return [parent for parent in parents if parent]
    return [*own, *others]


@lru_cache(_SHAPES_KEPT)
def _tables(shape: Shape) -> tuple[frozenset[str], frozenset[str]]:
    """The table that is listed, and the others that decide which of its rows are."""
    own = tables_in(select(*shape.order.keys))
    return own, tables_in(*_conditions(shape, many=False)) - own


class _Bound(NamedTuple):
    """What a cursor adds to a statement's shape."""

    name: str
    run: int
    compared: tuple[int, ...]  # the keys that aren't null

    def condition(self, order: Order, *, upward: bool) -> Condition:
        keys: list[Any] = [order.keys[index] for index in self.compared]
        values = [
            bindparam(f"{self.name}_{index}", type_=_widened(key.type))
            for index, key in zip(self.compared, keys, strict=True)
        ]
        return tuple_(*keys) > tuple_(*values) if upward else tuple_(*keys) < tuple_(*values)


def _widened(key_type: Any) -> Any:
    return BigInteger if isinstance(key_type, Integer) else key_type


def _bound(
    name: str, cursor: str | None, order: Order, parameters: dict[str, Any]
) -> _Bound | None:
    if cursor is None:
        return None
    run, keys = decode_cursor(order, cursor)
    parameters.update({f"{name}_{index}": key for index, key in enumerate(keys)})
    return _Bound(name, run, tuple(index for index, key in enumerate(keys) if key is not None))


def _conditions(shape: Shape, many: bool) -> list[Condition]:
    if shape.belonging is None:
        return list(shape.conditions)
    return [*shape.conditions, shape.belonging(_EACH_PARENT if many else _ONE_PARENT)]


@lru_cache(_SHAPES_KEPT)
def _page_statement(
    shape: Shape, after: _Bound | None, before: _Bound | None, from_end: bool, many: bool
) -> Statement:
    """Its columns are the parent, the run, the order's keys, and then the row."""
    first = after.run if after else 0
    last = max(first, before.run if before else len(shape.order.runs) - 1)
    runs = []
    for run in range(first, last + 1):
        query = _select_run(shape, run, shape.descending != from_end, many)
        if after and run == after.run:
            query = query.where(after.condition(shape.order, upward=not shape.descending))
        if before and run >= before.run:
            in_range = before.condition(shape.order, upward=shape.descending)
            query = query.where(in_range if run == before.run else ~true())
        runs.append(query)

    page: Any = runs[0]
    if len(runs) > 1:
        reach = bindparam("reach", type_=Integer)
        page = union_all(*(run.limit(reach) for run in (runs[::-1] if from_end else runs)))
    page = page.limit(bindparam("limit", type_=Integer)).offset(bindparam("offset", type_=Integer))
    if many:
        lateral = page.lateral("page")
        page = select(lateral).select_from(_PARENTS.join(lateral, true()))
    return Statement(page)


def _select_run(shape: Shape, run: int, descending: bool, many: bool) -> Select[Any]:
    keys, source = shape.order.keys, shape.source
    row = source.columns if isinstance(source, Summary) else columns_of(source).values()
    columns = (_EACH_PARENT if many else literal_column("NULL"), literal_column(str(run)), *keys)
    query: Select[Any] = (
        select(*(column.label(f"c{at}") for at, column in enumerate((*columns, *row))))
        .where(*_conditions(shape, many))
        .order_by(*(key.desc() if descending else key for key in keys))
    )
    if (condition := shape.order.runs[run]) is not None:
        query = query.where(condition)
    return query.group_by(*keys) if isinstance(source, Summary) else query


@lru_cache(_SHAPES_KEPT)
def _count_statement(shape: Shape, many: bool) -> Statement:
    if isinstance(shape.source, Summary):
        query = select(func.count(shape.order.keys[0].distinct()))
    else:
        query = select(func.count()).select_from(shape.source)
    query = query.where(*_conditions(shape, many))
    return Statement(select(query.scalar_subquery()).select_from(_PARENTS) if many else query)
