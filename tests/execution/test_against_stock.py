"""Generated documents give what graphql-core's own executor gives."""

import orjson
import pytest
from graphql import get_introspection_query

from library_gql.execution import Executor, Limits
from tests.execution.animals import Context, Escaped
from tests.execution.documents import generate, outcome, without_cancelling
from tests.execution.zoo import schema

LIMITS = Limits(depth=50, aliases=200, cost=10**9)
OURS = Executor(schema, LIMITS)
STOCK = Executor(schema, LIMITS, stock=True)
SAMPLES = {"number": range(40), "at": range(40), "first": [0, 1, 2, 3, 3, 4, 101]}
ALWAYS_WAIT = {"Animal.father", "Animal.lateSecret", "Query.takings"}
KINDS = [("query", range(150)), ("mutation", range(30))]


async def both(query, variables, **context):
    plan = OURS.plan(query, None)
    return [await each.execute(plan, variables, Context(**context)) for each in (OURS, STOCK)]


def errors(result):
    """Each executor has its own words for a value that doesn't fit its type."""
    return [
        (error.path, error.locations, isinstance(error.original_error, Escaped) and error.message)
        for error in result.errors or ()
    ]


@pytest.mark.parametrize(("kind", "seeds"), KINDS)
async def test_without_waiting_every_error_agrees_in_order(kind, seeds):
    """Where no resolver waits, the stock executor too goes in the document's order."""
    failed = 0
    for seed in seeds:
        query, variables = generate(
            schema._schema, seed, kind=kind, samples=SAMPLES, leave_out=ALWAYS_WAIT
        )
        ours, stock = await both(query, variables, waits=False, staff=seed % 3 > 0)
        assert orjson.dumps(ours.data) == orjson.dumps(stock.data), (seed, query, variables)
        assert errors(ours) == errors(stock), (seed, query, variables)
        failed += bool(ours.errors)

        # Ours is the same again when the resolvers do wait.
        context = Context(waits=True, staff=seed % 3 > 0)
        waited = await OURS.execute(OURS.plan(query, None), variables, context)
        assert orjson.dumps(waited.data) == orjson.dumps(stock.data), (seed, query, variables)
        assert errors(waited) == errors(stock), (seed, query, variables)
    assert 0 < failed < len(seeds)


@pytest.mark.parametrize(("kind", "seeds"), KINDS)
async def test_with_loaders_and_coroutines_data_and_nulls_agree(kind, seeds):
    """`outcome` says where the stock executor's errors depend on timing."""
    for seed in seeds:
        query, variables = generate(schema._schema, 1000 + seed, kind=kind, samples=SAMPLES)
        with without_cancelling():
            ours, stock = await both(query, variables, staff=seed % 3 > 0)
        assert outcome(ours) == outcome(stock), (seed, query, variables)


async def test_arguments_reach_resolvers_as_strawberry_would_pass_them():
    others = {f"Query.{name}" for name in schema._schema.query_type.fields} - {"Query.echo"}
    for seed in range(150):
        query, variables = generate(schema._schema, seed, depth=0, leave_out=others)
        ours, stock = await both(query, variables)
        assert ours == stock, (seed, query, variables)


async def test_introspection_agrees():
    ours, stock = await both(get_introspection_query(), None)
    assert ours.errors is None
    assert orjson.dumps(ours.data) == orjson.dumps(stock.data)
