"""A schema with one of everything that the executor handles. animals.py has its data."""

from collections.abc import AsyncGenerator
from datetime import date
from decimal import Decimal
from typing import Annotated, NewType

import strawberry
from strawberry.extensions import FieldExtension
from strawberry.scalars import JSON
from strawberry.schema.config import StrawberryConfig

from tests.execution.animals import (
    AnimalRow,
    Diet,
    Escaped,
    KeeperRow,
    Size,
    animal,
    aunt_of,
    aunts,
    cousins,
    cousins_of,
    node,
    page,
)

Shout = NewType("Shout", str)


class Staff(strawberry.BasePermission):
    message = "Staff only."

    def has_permission(self, source, info, **kwargs):
        return info.context.staff


class EvenOnly(strawberry.BasePermission):
    message = "Even numbers only."

    def has_permission(self, source, info, **kwargs):
        return (source.id + kwargs.get("plus", 0)) % 2 == 0


class EvenOnlyLater(EvenOnly):
    async def has_permission(self, source, info, **kwargs):
        return source.id % 2 == 0


class Upper(FieldExtension):
    def resolve(self, next_, source, info, **kwargs):
        return next_(source, info, **kwargs).upper()


@strawberry.input
class Range:
    low: int
    high: int | None = 9


@strawberry.input
class Search:
    name: str | None = strawberry.UNSET
    diets: list[Diet] | None = None
    size: Size = Size.SMALL
    born_after: date | None = None
    legs: Range | None = None
    any_of: list["Search"] | None = strawberry.UNSET
    note: strawberry.Maybe[str | None]


@strawberry.input
class Login:
    name: str
    password: str


@strawberry.interface
class Node:
    id: strawberry.ID

    @classmethod
    def resolve_type(cls, row, info, _type):
        if row.id % 19 == 18:
            return "Page"
        return info.context.later("Animal" if isinstance(row, AnimalRow) else "Keeper", 0)

    @strawberry.field
    def neighbour(self) -> "Node | None":
        return node(self.id + 1)


@strawberry.type
class Keeper(Node):
    name: str

    @strawberry.field
    def animals(self, first: int | None = None, last: int | None = None) -> "Page":
        return page(self.id, first, last)


@strawberry.type
class Animal(Node):
    name: str
    nickname: str | None
    legs: int | None
    weight: float | None
    diet: Diet | None
    size: Size
    born: date
    tags: list[str] | None
    tame: bool
    fee: Decimal | None = strawberry.field(permission_classes=[Staff])

    @strawberry.field
    def call(self) -> Shout | None:
        return self.nickname

    @strawberry.field
    def chip(self) -> str:
        return None if self.id % 11 == 7 else f"chip {self.id}"

    @strawberry.field
    def mood(self) -> str | None:
        if self.id % 4 == 1:
            raise Escaped(f"animal {self.id} is sulking")
        return "calm"

    @strawberry.field
    @staticmethod
    def mother(row: strawberry.Parent[AnimalRow], info: strawberry.Info) -> "Animal":
        return info.context.load(row.id // 2)

    @strawberry.field
    @staticmethod
    def mate(info: strawberry.Info, row: strawberry.Parent[AnimalRow]) -> "Animal | None":
        return None if row.id % 3 == 2 else info.context.load(row.id + 5)

    @strawberry.field
    def friends(self, info: strawberry.Info) -> "list[Animal | None]":
        return [info.context.load(self.id + 4), None, animal(self.id + 1)]

    @strawberry.field
    def litters(self, info: strawberry.Info) -> "list[list[Animal] | None] | None":
        litter = (info.context.load(self.id + i) for i in (2, 3))
        return info.context.later([litter, None, []], self.id % 3)

    @strawberry.field
    def keepers(self, info: strawberry.Info) -> list[Keeper]:
        return info.context.later([KeeperRow(n, f"keeper {n}") for n in range(self.id % 3)])

    @strawberry.field
    def young(self, first: int | None = None) -> "Page":
        return page(self.id * 2, first)

    @strawberry.field(metadata={"level": aunts})
    def aunt(self, info: strawberry.Info) -> "Animal | None":
        return info.context.later(aunt_of(self.id))

    @strawberry.field(metadata={"level": cousins})
    def cousins(self, info: strawberry.Info) -> "list[Animal] | None":
        return info.context.later(cousins_of(self.id))

    @strawberry.field
    async def father(self, info: strawberry.Info) -> "Animal | None":
        return await info.context.loader.load(self.id + 100)

    @strawberry.field(permission_classes=[EvenOnly])
    def secret(self, plus: int = 0) -> int | None:
        return self.id + plus

    @strawberry.field(permission_classes=[EvenOnlyLater])
    def late_secret(self) -> int | None:
        return self.id

    @strawberry.field(extensions=[Upper()])
    def sign(self, prefix: str = "the") -> str:
        return f"{prefix} {self.name}"

    @strawberry.field
    def record(self, info: strawberry.Info) -> JSON:
        return {"field": info.field_name, "id": [self.id]}


@strawberry.type
class Edge:
    cursor: str
    node: Animal


@strawberry.type
class Page:
    nodes: list[Animal]
    edges: list[Edge]
    total_count: int


@strawberry.type
class Cage:
    width: int


@strawberry.type
class Pond:
    depth: int


@strawberry.type
class Query:
    @strawberry.field
    def animal(self, info: strawberry.Info, number: int = 1) -> Animal | None:
        info.context.log.append("animal")
        return info.context.load(number)

    @strawberry.field
    def animals(
        self, info: strawberry.Info, first: int | None = None, last: int | None = None, at: int = 0
    ) -> Page:
        info.context.log.append("animals")
        return info.context.later(page(at, first, last))

    @strawberry.field
    def oldest(self, first: int = 4) -> list[Animal] | None:
        return page(5, first).nodes

    @strawberry.field
    def nodes(self, at: int = 15) -> list[Node | None]:
        return [node(at + i) for i in range(5)]

    @strawberry.field
    def homes(self) -> list[Annotated[Cage | Pond, strawberry.union("Home")]]:
        return [Cage(width=1), Pond(depth=2), Cage(width=3)]

    @strawberry.field
    def echo(
        self,
        search: Search | None = None,
        text: str | None = strawberry.UNSET,
        numbers: list[int] | None = None,
        ratio: float = 0.5,
        id: strawberry.ID | None = None,
    ) -> str:
        return repr((search, text, numbers, ratio, id))

    @strawberry.field(permission_classes=[Staff])
    async def takings(self) -> int | None:
        return 12

    @strawberry.field(metadata={"cost": 1000})
    def census(self) -> int:
        return 1


@strawberry.type
class Mutation:
    @strawberry.mutation
    def feed(self, info: strawberry.Info, number: int) -> Animal:
        info.context.log.append(f"feed {number}")
        return info.context.load(number)

    @strawberry.mutation
    def count(self, info: strawberry.Info) -> int:
        info.context.log.append("count")
        return info.context.later(len(info.context.log))

    @strawberry.mutation
    def login(self, input: Login) -> bool | None:
        return True


@strawberry.type
class Subscription:
    @strawberry.subscription(permission_classes=[Staff])
    async def born(self, info: strawberry.Info, numbers: list[int]) -> AsyncGenerator[Animal, None]:
        try:
            for number in numbers:
                if number < 0:
                    raise Escaped("the stork got lost")
                yield animal(number)
        finally:
            info.context.log.append("closed")


schema = strawberry.Schema(
    Query,
    Mutation,
    Subscription,
    config=StrawberryConfig(
        scalar_map={Shout: strawberry.scalar(name="Shout", serialize=str.upper, parse_value=str)}
    ),
)
