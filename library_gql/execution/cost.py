"""An operation's cost: about how many values its response could hold."""

from typing import Any

from graphql import GraphQLSchema, Undefined, VariableNode, value_from_ast_untyped
from graphql.utilities.coerce_input_value import coerce_default_value

from library_gql.execution.limits import Limits
from library_gql.execution.plan import Plan, Selection, Shape, Step
from library_gql.execution.resolvers import strawberry_field

_PAGING = ("first", "last")
_FIELDS_PER_TYPE = 5


def cost_of_variables(plan: Plan, variables: dict[str, Any]) -> int:
    """The values inside lists and objects are converted anew wherever their variable is used."""
    return sum(_count(variables.get(name)) * times for name, times in plan.mentions.items())


def _count(json: object) -> int:
    if isinstance(json, dict):
        return len(json) + sum(map(_count, json.values()))
    return len(json) + sum(map(_count, json)) if isinstance(json, list) else 0


class Cost:
    """Counts for one set of variables; with None, for the largest pages they could ask for."""

    def __init__(
        self, schema: GraphQLSchema, limits: Limits, variables: dict[str, Any] | None
    ) -> None:
        self._limits = limits
        self._variables = variables
        self._introspection_lengths = {"types": len(schema.type_map), "fields": _FIELDS_PER_TYPE}
        self._counted: dict[tuple[Selection, int | None], int] = {}

    def of(self, selection: Selection, page: int | None = None) -> int:
        """The cost of one object. For a connection, `page` is the length of its lists."""
        if (selection, page) not in self._counted:
            self._counted[selection, page] = sum(self._step(s, page) for s in selection.steps)
        return self._counted[selection, page]

    def _step(self, step: Step, page: int | None) -> int:
        field = strawberry_field(step.definition)
        cost: int = 1 + (field.metadata.get("cost", 0) if field else 0)
        if any(name in step.definition.args for name in _PAGING):
            page = self._page_size(step)
        elif step.parent.name.startswith("__"):
            page = self._introspection_lengths.get(step.name, 1)
        elif step.shape.item is None:
            page = None
        return cost + self._value(step.shape, page)

    def _value(self, shape: Shape, page: int | None) -> int:
        if shape.item:
            if shape.item.serialize and page is None:
                return 0  # a list of scalars, such as tags, is one value of its row
            length = self._limits.default_page_size if page is None else page
            return length * (1 + self._value(shape.item, None))
        if shape.choices:
            return max(self.of(selection, page) for selection in shape.choices.values())
        return self.of(shape.selection, page) if shape.selection else 0

    def _page_size(self, step: Step) -> int:
        sizes = [self._argument(step, name) for name in _PAGING if name in step.definition.args]
        asked = [size for size in sizes if isinstance(size, int)]
        # A size out of range is for the resolver to refuse, in its own words.
        size = max(asked, default=self._limits.default_page_size)
        return min(max(size, 1), self._limits.max_page_size)

    def _argument(self, step: Step, name: str) -> object:
        for argument in step.nodes[0].arguments or ():
            if argument.name.value != name:
                continue
            if self._variables is None and isinstance(argument.value, VariableNode):
                return self._limits.max_page_size
            value = value_from_ast_untyped(argument.value, self._variables)
            if value is not Undefined:
                return value
        return coerce_default_value(step.definition.args[name])
