"""Inputs that many areas share, and their way into the domain as plain dictionaries."""

from dataclasses import is_dataclass
from datetime import date
from enum import Enum
from typing import Any

import strawberry

from library_gql.errors import Invalid
from library_gql.schema.describe import enum, optional


class SortDirection(Enum):
    ASC = "ASC"
    DESC = "DESC"


enum(
    SortDirection,
    "Which way a list runs. Rows without a value come last either way.",
    ASC="Lowest first.",
    DESC="Highest first.",
)


@strawberry.input(description="A range of whole numbers.")
class IntRange:
    gte: int | None = optional("This or more.")
    lte: int | None = optional("This or less.")


@strawberry.input(description="A range of days in the library's time zone.")
class DateRange:
    gte: date | None = optional("This day or later.")
    lte: date | None = optional("This day or earlier.")


def fields_of(input: object) -> dict[str, Any]:
    """The fields that were given. No input has none."""
    given = vars(input) if input else {}
    return {name: plain(value) for name, value in given.items() if value is not strawberry.UNSET}


def plain(value: Any) -> Any:
    if isinstance(value, list):
        return [plain(item) for item in value]
    return fields_of(value) if is_dataclass(value) else value


def sorting(order_by: Any) -> tuple[Any, bool]:
    """The field of an `orderBy`, and whether it descends."""
    return (order_by.field, order_by.direction is SortDirection.DESC) if order_by else (None, False)


def check_one_of(**arguments: object) -> None:
    if sum(value is not None for value in arguments.values()) != 1:
        raise Invalid(f"Give either {' or '.join(f'`{name}`' for name in arguments)}.")
