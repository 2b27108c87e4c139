"""Says which rows a list holds, and in what order. paging.py fetches them.

Conditions are constants with named parameters. Lists that use the same conditions therefore have
the same shape, whatever the values, and share one compiled statement.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self
from uuid import UUID

from sqlalchemy import ColumnElement, SQLColumnExpression, Text, any_, bindparam
from sqlalchemy.dialects.postgresql import ARRAY

from library_gql import checks
from library_gql.database.tables import Record
from library_gql.text import spellings

Condition = ColumnElement[bool]
# Given a parent's id, the condition that a row belongs to it.
Belonging = Callable[[ColumnElement[UUID]], Condition]


@dataclass(frozen=True, eq=False)
class Order:
    """Rows sort by `keys`, which together are unique.

    An order may have several runs: all rows that meet the first condition come first, and so on,
    in either direction. Each run can then be read off an index.
    """

    name: str
    keys: tuple[SQLColumnExpression[Any], ...]
    runs: tuple[Condition | None, ...] = (None,)

    @classmethod
    def nulls_last(cls, name: str, key: SQLColumnExpression[Any], *rest: Any) -> Self:
        return cls(name, (key, *rest), (key.is_not(None), key.is_(None)))


@dataclass(frozen=True, eq=False)
class Summary:
    """Rows that aren't records: `columns`, grouped by the order's keys."""

    row: Callable[[Any], Any]
    columns: tuple[SQLColumnExpression[Any], ...]


@dataclass(frozen=True)
class Shape:
    source: type[Record] | Summary
    order: Order
    descending: bool = False
    conditions: tuple[Condition, ...] = ()
    belonging: Belonging | None = None


@dataclass(eq=False)
class Listing:
    source: type[Record] | Summary
    order: Order
    descending: bool = False
    conditions: list[Condition] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    # An id that every row of the list points to. Other rows can change without spoiling a cache.
    subject: UUID | None = None
    belonging: Belonging | None = None

    def require(self, condition: Condition, **parameters: Any) -> Self:
        self.conditions.append(condition)
        self.parameters.update(parameters)
        return self

    def filter(self, condition: Condition, **parameters: Any) -> Self:
        """Like `require`, but a filter that wasn't given (None) lets all rows through."""
        if any(value is None for value in parameters.values()):
            return self
        return self.require(condition, **parameters)

    def filter_range(self, between: "Between", bounds: dict[str, Any] | None) -> Self:
        for bound, condition in between.conditions.items():
            self.filter(condition, **{f"{between.name}_{bound}": (bounds or {}).get(bound)})
        return self

    def under(self, belonging: Belonging) -> Self:
        """The same list, drawn up for each of several parents."""
        return replace(self, belonging=belonging)

    @property
    def shape(self) -> Shape:
        conditions = tuple(self.conditions)
        return Shape(self.source, self.order, self.descending, conditions, self.belonging)


class Between:
    """The conditions for a range filter on a column. Both bounds are inclusive."""

    def __init__(self, name: str, column: SQLColumnExpression[Any]) -> None:
        self.name = name
        self.conditions = {
            "gte": column >= bindparam(f"{name}_gte"),
            "lte": column <= bindparam(f"{name}_lte"),
        }


def contains(column: SQLColumnExpression[str], name: str) -> Condition:
    """For a column of `text.match_text`; the parameter's value comes from `substrings`."""
    return column.like(any_(bindparam(name, type_=ARRAY(Text))))


def substrings(text: str | None) -> list[str] | None:
    if (text := checks.search_text(text)) is None:
        return None
    return [f"%{escape_like(spelling)}%" for spelling in spellings(text)]


def escape_like(text: str) -> str:
    return text.replace("\\", "\\\\").replace("%", r"\%").replace("_", r"\_")
