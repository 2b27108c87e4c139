"""Records with an id, and finding any of them by it."""

from functools import lru_cache
from typing import Any, ClassVar

import strawberry
from strawberry.utils.str_converters import to_snake_case

from library_gql.database.rows import SHAPES_KEPT, Names, columns_of
from library_gql.database.tables import Record
from library_gql.ids import RecordId, parse_id
from library_gql.schema.context import Context, Info, Later
from library_gql.schema.describe import Id, field
from library_gql.schema.permissions import CatalogReader


@strawberry.interface(description="A record that `node` can find.")
class Node:
    """Resolvers get the domain's rows as `self`. A type has the name of the `model` it shows."""

    model: ClassVar[type[Record]]
    # If a type says which columns its resolvers read, only those that a request needs are fetched.
    reads: ClassVar[dict[str, set[str]] | None] = None
    id: strawberry.ID = field("Opaque, and unique among all records.")

    @classmethod
    def load(cls, context: Context, id: RecordId) -> Later[Any]:
        """The record, or None. Types that not every reader may see override this."""
        return context.load(cls.model, id)

    @classmethod
    def resolve_type(cls, row: object, *_: object) -> str:
        return type(row).__name__

    @classmethod
    def is_type_of(cls, row: object, _info: object) -> bool:
        return type(row).__name__ == cls.__name__


@lru_cache(SHAPES_KEPT)
def wanted_columns(fields: frozenset[str]) -> dict[type, Names]:
    """For an operation that may ask for these fields, each written as `Type.field`."""
    wanted: dict[type, Names] = {}
    for node_type in Node.__subclasses__():
        if (reads := node_type.reads) is not None:
            prefix, needed = f"{node_type.__name__}.", {"id"}
            for name in (
                to_snake_case(f.removeprefix(prefix)) for f in fields if f.startswith(prefix)
            ):
                needed |= reads.get(name, {name})
            wanted[node_type.model] = tuple(
                filter(needed.__contains__, columns_of(node_type.model))
            )
    return wanted


@strawberry.type
class Query:
    @strawberry.field(
        description="Any record. Null if there is none, or the caller may not see it.",
        permission_classes=[CatalogReader],
    )
    async def node(self, info: Info, id: Id) -> Node | None:
        types = {node_type.model: node_type for node_type in Node.__subclasses__()}
        model = await info.context.reader.model_of(tuple(types), uuid := parse_id(id))
        return await types[model].load(info.context, uuid) if model else None
