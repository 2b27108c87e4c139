"""Turns the exceptions left in a response into located errors and nulls."""

from typing import Any

from graphql import GraphQLError, SourceLocation

from library_gql.execution.errors import MOST_LOCATIONS
from library_gql.execution.plan import Selection, Shape, Step

Levels = list[tuple[Selection, list[dict[str, Any]]]]


def settle_errors(data: dict[str, Any], levels: Levels, errors: list[GraphQLError]) -> bool:
    """Clean `data` in place and add to `errors`. False if the null reaches `data` itself."""
    return _Walk(levels, errors).object(data, ())


def locate(cause: Exception, step: Step, path: tuple[str | int, ...]) -> GraphQLError:
    message = str(getattr(cause, "message", cause))
    error = GraphQLError(message, path=path, original_error=cause)
    # Given the nodes, GraphQLError would count the document's lines again for every error.
    error.nodes = [*step.nodes[:MOST_LOCATIONS]]
    tokens = [node.loc.start_token for node in error.nodes if node.loc]
    error.locations = [SourceLocation(token.line, token.column) for token in tokens]
    return error


class _Walk:
    """Goes in the document's order, and leaves an object at the first error that nulls it."""

    def __init__(self, levels: Levels, errors: list[GraphQLError]) -> None:
        self._selections = {id(result): sel for sel, results in levels for result in results}
        self._errors = errors

    def object(self, result: dict[str, Any], path: tuple[str | int, ...]) -> bool:
        for step in self._selections[id(result)].steps:
            if not self._value(result, step.key, step, step.shape, path):
                return False
        return True

    def _value(
        self, holder: Any, key: str | int, step: Step, shape: Shape, above: tuple[str | int, ...]
    ) -> bool:
        """False if the value became a null that its holder can't hold."""
        value, path = holder[key], (*above, key)
        if isinstance(value, Exception):
            self._errors.append(locate(value, step, path))
        elif value is None or shape.serialize:
            return True
        elif shape.item:
            if all(self._value(value, i, step, shape.item, path) for i in range(len(value))):
                return True
        elif self.object(value, path):
            return True
        holder[key] = None
        return not shape.required
