"""Drafts: a level's objects with their plain attributes filled in, all in one comprehension.

Most of a response is attributes that already have the right type. For `{ title authors { … } }`:

    lambda rows: [{key0: v0, key1: None} for row in rows if type(v0 := row.title) is str]

A row with anything unusual in it is left out, which tells the executor to go field by field.
"""

from collections.abc import Callable
from datetime import date, datetime
from functools import lru_cache
from keyword import iskeyword
from types import CodeType
from typing import Any, NamedTuple

from graphql import (
    GRAPHQL_MAX_INT,
    GRAPHQL_MIN_INT,
    GraphQLEnumType,
    GraphQLOutputType,
    GraphQLScalarType,
    get_nullable_type,
    is_non_null_type,
)
from strawberry.schema.types.base_scalars import isoformat

from library_gql.execution.leaves import enum_names

Draft = Callable[[list[Any]], list[dict[str, Any]]]


class _Recipe(NamedTuple):
    """Python source, in which `v#` is the value and `with#` is the `Filling`'s helper."""

    is_usual: str
    shown: str = "v#"


class Filling(NamedTuple):
    attribute: str
    recipe: _Recipe
    is_required: bool
    helper: object


_ENUM = _Recipe("v# in with#", "with#[v#]")
_SCALARS = {
    "String": _Recipe("type(v#) is str"),
    "Boolean": _Recipe("type(v#) is bool"),
    "Int": _Recipe(f"type(v#) is int and {GRAPHQL_MIN_INT} <= v# <= {GRAPHQL_MAX_INT}"),
    "ID": _Recipe("type(v#) is str"),
    "Date": _Recipe("type(v#) is date"),  # orjson writes it as ISO 8601, and far more quickly
    "DateTime": _Recipe("type(v#) is datetime", "with#(v#)"),
}
_NAMES = {"date": date, "datetime": datetime}


def filling(attribute: str | None, type_: GraphQLOutputType) -> Filling | None:
    """How a draft fills in a field, if it can."""
    if not attribute or not attribute.isidentifier() or iskeyword(attribute):
        return None
    leaf, is_required = get_nullable_type(type_), is_non_null_type(type_)
    if isinstance(leaf, GraphQLEnumType):
        return Filling(attribute, _ENUM, is_required, enum_names(leaf))
    if isinstance(leaf, GraphQLScalarType) and (recipe := _SCALARS.get(leaf.name)):
        if leaf.name == "Date" and leaf.coerce_output_value is not isoformat:
            return None  # a schema's own scalar of that name
        return Filling(attribute, recipe, is_required, leaf.coerce_output_value)
    return None


def drafter(fields: dict[str, Filling | None]) -> Draft:
    """The keys come from the caller's document, so they are values here and never source."""
    names: dict[str, Any] = dict(_NAMES)
    for at, (key, how) in enumerate(fields.items()):
        names |= {f"key{at}": key, f"with{at}": how and how.helper}
    code = _compiled(tuple(how and how._replace(helper=None) for how in fields.values()))
    draft: Draft = eval(code, names)
    return draft


@lru_cache(maxsize=1024)
def _compiled(fields: tuple[Filling | None, ...]) -> CodeType:
    entries, conditions = [], []
    for at, how in enumerate(fields):
        shown = "None"
        if how:
            is_usual, shown = how.recipe
            if not how.is_required:
                is_usual, shown = f"{is_usual} or v# is None", f"None if v# is None else {shown}"
            is_usual = is_usual.replace("v#", f"(v# := row.{how.attribute})", 1)
            conditions.append(f"if {is_usual}".replace("#", str(at)))
        entries.append(f"key#: {shown}".replace("#", str(at)))
    source = f"lambda rows: [{{{', '.join(entries)}}} for row in rows {' '.join(conditions)}]"
    return compile(source, "<draft>", "eval")
