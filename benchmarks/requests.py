"""GraphQL requests, and the members who send them."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import orjson
from graphql import parse, print_ast, separate_operations, strip_ignored_characters

_DOCUMENTS = Path(__file__).with_name("documents.graphql")


class Failed(Exception):
    """The benchmark can't go on, or its figures would mean nothing."""


class Member(NamedTuple):
    id: str
    token: str


class Request(NamedTuple):
    sender: Member
    operation: str
    variables: dict[str, Any]

    def body(self) -> bytes:
        return orjson.dumps({"query": _documents()[self.operation], "variables": self.variables})


@cache
def _documents() -> dict[str, str]:
    operations = separate_operations(parse(_DOCUMENTS.read_text()))
    return {name: strip_ignored_characters(print_ast(tree)) for name, tree in operations.items()}
