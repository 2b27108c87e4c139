"""Reads: SQLAlchemy builds each statement once, asyncpg runs it, and plain rows come back."""

from asyncio import Future
from collections import namedtuple
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache, partial
from itertools import chain
from operator import itemgetter
from typing import Any, TypeVar
from uuid import UUID

from sqlalchemy import (
    Column,
    ColumnElement,
    Integer,
    Select,
    Table,
    Uuid,
    any_,
    bindparam,
    inspect,
    literal_column,
    select,
    union_all,
)
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.dialects.postgresql.asyncpg import dialect
from sqlalchemy.sql import ClauseElement, visitors

from library_gql.database.changes import Topic
from library_gql.database.connections import Database
from library_gql.database.rounds import Found, Rounds
from library_gql.database.tables import Record

R = TypeVar("R", bound=Record)
T = TypeVar("T")
Names = tuple[str, ...] | None  # some of a model's columns, or all
SHAPES_KEPT = 1_000
_DIALECT = dialect()  # type: ignore[no-untyped-call]


def any_id(name: str) -> ColumnElement[Any]:
    """For `column == any_id("ids")`: one statement, however many ids there are."""
    return any_(bindparam(name, type_=ARRAY(Uuid)))


def tables_in(*clauses: ClauseElement) -> frozenset[str]:
    parts = (part for clause in clauses for part in visitors.iterate(clause))
    tables = (getattr(part, "table", part) for part in parts)
    return frozenset(
        table.info.get("follows", table.name) for table in tables if isinstance(table, Table)
    )


class Statement:
    """A query compiled to SQL. Keep it, for compiling costs more than running.

    An express statement reads a few rows off an index, whatever its parameters.
    """

    def __init__(self, query: ClauseElement, *, is_express: bool = False) -> None:
        self.is_express = is_express
        compiled: Any = query.compile(dialect=_DIALECT)
        self.sql = str(compiled)
        self.tables = tables_in(query)
        self._names: list[str] = compiled.positiontup
        self._constants = {
            name: bind.value for bind, name in compiled.bind_names.items() if not bind.required
        }

    def arguments(self, parameters: dict[str, Any]) -> list[Any]:
        values = self._constants | parameters
        return [values[name] for name in self._names]


@cache
def columns_of(model: type[Record]) -> dict[str, ColumnElement[Any]]:
    columns = {attribute.key: attribute.columns[0] for attribute in inspect(model).column_attrs}
    return {
        name: column
        for name, column in columns.items()
        if not (isinstance(column, Column) and column.info.get("derived"))
    }


@lru_cache(SHAPES_KEPT)
def row_maker(model: type[R], names: Names = None) -> Callable[[Iterable[Any]], R]:
    """Makes named tuples with the model's name and attributes, so that either serves a reader."""
    row_type = namedtuple(model.__name__, names or columns_of(model))  # type: ignore[misc]
    maker: Any = partial(tuple.__new__, row_type)
    return maker  # type: ignore[no-any-return]


def select_rows(model: type[Record], names: Names = None) -> Select[Any]:
    columns = columns_of(model)
    return select(*(columns[name] for name in names or columns))


def _new_rounds(database: Database, model: type[Record], names: Names) -> Rounds:
    sql = Statement(select_rows(model, names).where(model.id == any_id("ids"))).sql
    make_row = row_maker(model, names)

    async def read(ids: list[UUID]) -> dict[UUID, Any]:
        records = await database.fetch(sql, (ids,), is_express=True)
        return dict(zip(map(itemgetter("id"), records), map(make_row, records), strict=True))

    return Rounds(read)


@cache
def _select_model(models: tuple[type[Record], ...]) -> Statement:
    found = (
        select(literal_column(str(index), Integer)).where(model.id == bindparam("id"))
        for index, model in enumerate(models)
    )
    return Statement(union_all(*found).limit(1), is_express=True)


class Reader:
    """Reads for one request, and notes the topics that its answer depends on.

    Pages and loaded rows have only the columns that are `wanted`, if it names their model.
    """

    __slots__ = ("database", "topics", "wanted")

    def __init__(self, database: Database, wanted: Mapping[type, Names] | None = None) -> None:
        self.database = database
        self.wanted = wanted or {}
        self.topics: set[Topic] = set()

    async def fetch(
        self, statement: Statement, about: Iterable[Topic] | None = None, /, **parameters: Any
    ) -> list[Any]:
        """The answer depends on all the statement's tables, unless `about` says more exactly."""
        self.topics.update(statement.tables if about is None else about)
        arguments = statement.arguments(parameters)
        return await self.database.fetch(statement.sql, arguments, is_express=statement.is_express)

    async def first(self, model: type[R], statement: Statement, /, **parameters: Any) -> R | None:
        """The first row of a statement that began as `select_rows(model)`."""
        records = await self.fetch(statement, (model.__tablename__,), **parameters)
        if not records:
            return None
        row: R = row_maker(model)(records[0])
        self.topics.add(row.id)
        return row

    async def model_of(self, models: tuple[type[Record], ...], id: UUID) -> type[Record] | None:
        """Which of the models has a record with this id."""
        records = await self.fetch(_select_model(models), (id,), id=id)
        return models[records[0][0]] if records else None

    def load(self, model: type[R], id: UUID | None) -> Future[R | None]:
        return self._ask(model, (id,), lambda found: found.get(id))

    def load_each(self, model: type[R], ids: Sequence[UUID | None]) -> Future[list[R | None]]:
        return self._ask(model, ids, lambda found: list(map(found.get, ids)))

    def load_list(self, model: type[R], ids: Sequence[UUID]) -> Future[list[R]]:
        """Those that exist, in order."""
        return self._ask(model, ids, lambda found: [*filter(None, map(found.get, ids))])

    def load_lists(self, model: type[R], lists: list[list[UUID]]) -> Future[list[list[R]]]:
        def pick(found: Found) -> list[list[R]]:
            find = found.get
            return [[*filter(None, map(find, ids))] for ids in lists]

        return self._ask(model, list(chain.from_iterable(lists)), pick)

    async def by_id(self, model: type[R], ids: Sequence[UUID]) -> list[R | None]:
        """Whole rows."""
        return await self._ask(model, ids, lambda found: list(map(found.get, ids)), whole=True)

    def _ask(
        self, model: type[R], ids: Sequence[Any], pick: Callable[[Found], T], *, whole: bool = False
    ) -> Future[T]:
        self.topics.update(ids)
        shape = model, None if whole else self.wanted.get(model)
        try:
            rounds = self.database.rounds[shape]
        except KeyError:
            rounds = self.database.rounds[shape] = _new_rounds(self.database, *shape)
        return rounds.ask(ids, pick)
