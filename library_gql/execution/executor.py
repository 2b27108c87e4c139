"""The entry point: plans documents, checks requests against the limits, and runs them."""

import sys
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from inspect import isawaitable
from typing import Any

import graphql
import strawberry
from cachetools import LRUCache
from graphql import ExecutionResult, GraphQLError, OperationType
from graphql.execution import VariableValues

from library_gql.execution.cost import Cost, cost_of_variables
from library_gql.execution.document import (
    DocumentReader,
    count_variables,
    find_fragments,
    find_operation,
)
from library_gql.execution.errors import exceeded, invalid
from library_gql.execution.inputs import Inputs, Variables
from library_gql.execution.limits import Limits, check_nesting
from library_gql.execution.nulls import locate
from library_gql.execution.plan import Plan, Planner, Selection, Step
from library_gql.execution.run import Run

_CACHE_BYTES = 16 * 2**20
_BYTES_PER_PLAN = 4000
_BYTES_PER_TOKEN = 600
_BYTES_PER_STEP = 600
_FLAT = frozenset({str, int, float, bool, type(None)})


class Executor:
    """With `stock`, graphql-core's executor runs what has been planned and checked here."""

    def __init__(self, schema: strawberry.Schema, limits: Limits, *, stock: bool = False) -> None:
        self.schema = schema
        self.limits = limits
        self._stock = stock
        self._core = schema._schema
        self._reader = DocumentReader(self._core, limits)
        self._inputs = Inputs(schema)
        self._plans: LRUCache[tuple[str, str | None], Plan] = LRUCache(
            _CACHE_BYTES, lambda plan: plan.size
        )
        # A plan's root for one setting of its switches, beside the bytes that it keeps alive.
        self._variants: LRUCache[tuple[object, ...], tuple[Selection, int]] = LRUCache(
            _CACHE_BYTES, lambda variant: variant[1]
        )

    def plan(self, query: str, operation_name: str | None = None) -> Plan:
        try:
            return self._plans[query, operation_name]
        except KeyError:
            pass
        plan = self._make_plan(query, operation_name)
        if plan.size <= _CACHE_BYTES:
            self._plans[query, operation_name] = plan
        return plan

    async def execute(
        self, plan: Plan, variables: dict[str, Any] | None, context: Any
    ) -> ExecutionResult:
        if plan.kind is OperationType.SUBSCRIPTION:
            raise invalid(GraphQLError("A subscription needs a connection that can stream."))
        root, values = self._prepare(plan, variables)
        if self._stock:
            return await self._execute_stock(plan, variables, context, None)
        return await Run(self._core, plan, values, context).execute(root)

    async def subscribe(
        self, plan: Plan, variables: dict[str, Any] | None, make_context: Callable[[], Any]
    ) -> AsyncGenerator[ExecutionResult, None]:
        """A result per event. If the source fails, its error is the last result.

        A RequestError comes when the first result is asked for.
        """
        if plan.kind is not OperationType.SUBSCRIPTION:
            raise invalid(GraphQLError(f"A {plan.kind.value} can't be subscribed to."))
        root, values = self._prepare(plan, variables)
        [step] = root.steps
        events = self._events(plan, step, values, make_context())
        try:
            while True:
                try:
                    event = await anext(events)
                except StopAsyncIteration:
                    return
                except Exception as error:
                    yield ExecutionResult(None, [locate(error, step, (step.key,))])
                    return
                if self._stock:
                    yield await self._execute_stock(plan, variables, make_context(), event)
                else:
                    yield await Run(self._core, plan, values, make_context(), event).execute(root)
        finally:
            await events.aclose()

    async def _events(
        self, plan: Plan, step: Step, values: VariableValues, context: Any
    ) -> AsyncGenerator[Any, None]:
        assert step.definition.subscribe, "Strawberry gives every subscription a source"
        info = Run(self._core, plan, values, context).info(step, None)
        arguments = step.arguments.coerced(values) if step.arguments else {}
        source = step.definition.subscribe(None, info, **arguments)
        if isawaitable(source):
            source = await source
        events: AsyncIterator[Any] = aiter(source)
        try:
            async for event in events:
                yield event
        finally:
            if close := getattr(events, "aclose", None):
                await close()

    def _make_plan(self, query: str, operation_name: str | None) -> Plan:
        document = self._reader.read(query)
        operation = find_operation(document, operation_name)
        fragments = find_fragments(document)
        planner = Planner(self.schema, self._inputs, self.limits, fragments, {})
        root = planner.root(operation)
        # The text is held once whole and once more in its tokens.
        size = 2 * sys.getsizeof(query) + document.token_count * _BYTES_PER_TOKEN
        return Plan(
            kind=operation.operation,
            name=operation.name.value if operation.name else None,
            root_fields=frozenset(step.name for step in root.steps),
            fields=frozenset(planner.fields),
            document=document,
            operation=operation,
            fragments=fragments,
            variables=Variables(self._inputs, operation),
            mentions=count_variables(document),
            switches=tuple(sorted(planner.switches)),
            root=root,
            highest_cost=Cost(self._core, self.limits, None).of(root),
            size=_BYTES_PER_PLAN + size + planner.work * _BYTES_PER_STEP,
        )

    def _prepare(
        self, plan: Plan, variables: dict[str, Any] | None
    ) -> tuple[Selection, VariableValues]:
        """Everything that can refuse a planned request."""
        variables = variables or {}
        cost = 0
        if not _FLAT.issuperset(map(type, variables.values())):
            check_nesting(variables, self.limits)
            cost = cost_of_variables(plan, variables)
        if cost > self.limits.cost:
            raise exceeded("cost", self.limits.cost, f"The variables alone cost {cost}")
        values = plan.variables.coerce(variables)
        root = self._variant(plan, values.coerced) if plan.switches else plan.root
        if cost + plan.highest_cost > self.limits.cost:
            cost += Cost(self._core, self.limits, values.coerced).of(root)
            if cost > self.limits.cost:
                problem = f"The operation costs {cost}; ask for smaller pages or fewer fields"
                raise exceeded("cost", self.limits.cost, problem)
        return root, values

    def _variant(self, plan: Plan, variables: dict[str, Any]) -> Selection:
        settings = {name: variables[name] for name in plan.switches}
        key = (plan, *settings.values())
        if variant := self._variants.get(key):
            return variant[0]
        for name, setting in settings.items():
            if setting is None:
                raise invalid(GraphQLError(f"'${name}' can't be null in @skip or @include."))
        planner = Planner(self.schema, self._inputs, self.limits, plan.fragments, settings)
        root = planner.root(plan.operation)
        if (size := plan.size + planner.work * _BYTES_PER_STEP) <= _CACHE_BYTES:
            self._variants[key] = root, size
        return root

    async def _execute_stock(
        self, plan: Plan, variables: dict[str, Any] | None, context: Any, event: Any
    ) -> ExecutionResult:
        result = graphql.execute(
            self._core, plan.document, event, context, variables, plan.name, executor_class=_Stock
        )
        return await result if isawaitable(result) else result


class _Stock(graphql.Executor[Any]):
    """graphql-core's executor, less its check that an object is an instance of its type's class.

    Plain rows stand in for Strawberry's classes here.
    """

    def complete_object_value(
        self, type_: Any, fields: Any, _info: Any, path: Any, result: Any, position: Any
    ) -> Any:
        return self.collect_and_execute_subfields(type_, fields, path, result, position)
