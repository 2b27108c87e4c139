"""Turns the exceptions left in a response into located errors and nulls."""

from typing import Any

from graphql import GraphQLError, located_error

from library_gql.execution.plan import Selection, Shape, Step

Levels = list[tuple[Selection, list[dict[str, Any]]]]


def settle_errors(data: dict[str, Any], levels: Levels, errors: list[GraphQLError]) -> bool:
    """Clean `data` in place and add to `errors`. False if the null reaches `data` itself."""
    return _Walk(levels, errors).object(data, ())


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
            self._errors.append(located_error(value, step.nodes, list(path)))
        elif value is None or shape.serialize:
            return True
        elif shape.item:
            if all(self._value(value, i, step, shape.item, path) for i in range(len(value))):
                return True
        elif self.object(value, path):
            return True
        holder[key] = None
        return not shape.required
