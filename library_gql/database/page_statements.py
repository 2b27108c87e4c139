"""The SQL of pages and counts, built once for each shape of list."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Integer,
    Select,
    SQLColumnExpression,
    Subquery,
    Uuid,
    bindparam,
    false,
    func,
    literal_column,
    null,
    select,
    true,
    tuple_,
    union_all,
)
from sqlalchemy.dialects.postgresql import ARRAY

from library_gql.database.listing import Condition, Order, Shape, Shortcut, Summary, Tally
from library_gql.database.reading import SHAPES_KEPT, Names, Statement, select_rows

_PARENTS = (
    func.unnest(bindparam("parents", type_=ARRAY(Uuid))).table_valued("id").render_derived("parent")
)
_EACH_PARENT: ColumnElement[UUID] = literal_column("parent.id", Uuid)
_LIMIT, _OFFSET, _REACH = (bindparam(name, type_=Integer) for name in ("limit", "offset", "reach"))


class Bound(NamedTuple):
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


@lru_cache(SHAPES_KEPT)
def page_statement(
    shape: Shape,
    shortcuts: tuple[Shortcut, ...],
    after: Bound | None,
    before: Bound | None,
    from_end: bool,
    parents: int,
    names: Names,
) -> Statement:
    """Its columns are the parent, the run, the order's keys, and then the row."""
    found_by = shape.order.keys[-1]
    is_express = all(demand in shape.order.serves for demand in shape.demands)
    for shortcut in shortcuts:
        if shortcut.order.name == shape.order.name and (short := shortcut.translate(shape)):
            shape, is_express = replace(short, order=shortcut.order), True
            break
    pages: Any
    if parents == 1 or (shape.belonging and shape.belonging.is_uneven):
        # A parent that is a parameter of its own lets the planner tell how many rows it has.
        each = [_select_page(shape, after, before, from_end, _parent(at)) for at in range(parents)]
        pages = union_all(*each) if parents > 1 else each[0]
    else:
        page = _select_page(shape, after, before, from_end, _EACH_PARENT).lateral("page")
        pages = select(page).select_from(_PARENTS.join(page, true()))
    if not isinstance(shape.source, Summary):
        pages = _with_rows(pages.subquery("places"), select_rows(shape.source, names), found_by)
    return Statement(pages, is_express=is_express)


def _with_rows(places: Subquery, rows: Select[Any], key: SQLColumnExpression[Any]) -> Select[Any]:
    """Only the rows on the page are read, not those that were sorted or skipped."""
    row = rows.where(key == list(places.c)[-1]).correlate(places)
    whole = row.limit(literal_column("1")).lateral("whole")  # the limit keeps the places' order
    return select(places, whole).select_from(places.join(whole, true()))


def _parent(index: int) -> ColumnElement[UUID]:
    return bindparam(f"parent_{index}", type_=Uuid)


def _select_page(
    shape: Shape,
    after: Bound | None,
    before: Bound | None,
    from_end: bool,
    parent: ColumnElement[UUID],
) -> Any:
    first = after.run if after else 0
    last = max(first, before.run if before else len(shape.order.runs) - 1)
    runs, descending = [], shape.descending != from_end
    for run in range(first, last + 1):
        query = _select_run(shape, run, descending, parent)
        if after and run == after.run:
            query = query.where(after.condition(shape.order, upward=not shape.descending))
        if before and run >= before.run:
            in_range = before.condition(shape.order, upward=shape.descending)
            query = query.where(in_range if run == before.run else false())
        runs.append(_planned_for_many(query) if shape.is_bunched else query)
    if from_end:
        runs.reverse()
    page: Any = union_all(*(run.limit(_REACH) for run in runs)) if len(runs) > 1 else runs[0]
    return page.limit(_LIMIT).offset(_OFFSET)


def _planned_for_many(run: Select[Any]) -> Select[Any]:
    """The planner expects matches to be spread evenly, and so to meet a page of them soon.

    Asked for very many, it sorts the matches instead, unless they are much of the table.
    """
    many = run.limit(_REACH + literal_column("100000")).cte(nesting=True)
    return select(many.prefix_with("MATERIALIZED"))


def _select_run(
    shape: Shape, run: int, descending: bool, parent: ColumnElement[UUID]
) -> Select[Any]:
    keys, source = shape.order.keys, shape.source
    row = source.columns if isinstance(source, Summary) else ()
    columns = (parent if shape.belonging else null(), literal_column(str(run)), *keys, *row)
    labelled: list[Any] = [column.label(f"c{at}") for at, column in enumerate(columns)]
    return (
        select(*labelled)
        .where(*_conditions(shape, parent, shape.order.runs[run]))
        .order_by(*(key.desc() if descending else key for key in keys))
    )


def _conditions(
    shape: Shape, parent: ColumnElement[UUID], also: Condition | None
) -> list[Condition]:
    belongs = shape.belonging.condition(parent) if shape.belonging else None
    return [each for each in (*shape.conditions, belongs, also) if each is not None]


@lru_cache(SHAPES_KEPT)
def count_statement(shape: Shape, tallies: tuple[Tally, ...], many: bool) -> Statement:
    parent = _EACH_PARENT if many else _parent(0)
    for tally in tallies:
        if tallied := tally.translate(shape):
            query = select(tally.total).where(*_conditions(tallied, parent, None))
            break
    else:
        tallied = None
        rows = select(*shape.order.keys).get_final_froms()
        query = select(func.count()).select_from(*rows)
        query = query.where(*_conditions(shape, parent, shape.order.covers))
    counts = select(query.scalar_subquery()).select_from(_PARENTS) if many else query
    return Statement(counts, is_express=tallied is not None)
