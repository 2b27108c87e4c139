"""Short ways to describe fields, arguments and enums, for everything in the schema is described."""

from enum import Enum
from typing import Annotated, Any, TypeVar

import strawberry

E = TypeVar("E", bound=type[Enum])


def field(description: str) -> Any:
    return strawberry.field(description=description)


def optional(description: str) -> Any:
    """An input field that may be left out, which is not the same as null."""
    return strawberry.field(description=description, default=strawberry.UNSET)


def argument(description: str) -> Any:
    return strawberry.argument(description=description)


def enum(members: E, description: str, /, **meanings: str) -> E:
    """Publish one of the domain's enums."""
    published: Any = strawberry.enum(members, description=description)
    for value in published.__strawberry_definition__.values:
        value.description = meanings[value.name]
    return members


Id = Annotated[strawberry.ID, argument("The record's id.")]
OptionalId = Annotated[strawberry.ID | None, argument("The record's id.")]
BookId = Annotated[strawberry.ID, argument("The book's id.")]
ForUser = Annotated[strawberry.ID | None, argument("For whom. By default, for the caller.")]
