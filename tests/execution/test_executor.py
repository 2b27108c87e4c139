import asyncio
import json
from contextlib import aclosing

import pytest
import strawberry
from graphql import OperationType

from library_gql.execution import Executor, Limits, RequestError
from tests.execution.animals import Context, Escaped
from tests.execution.zoo import schema


@pytest.fixture(params=["planned", "stock"])
def executor(request):
    return Executor(schema, Limits(), stock=request.param == "stock")


async def run(executor, query, variables=None, context=None):
    return await executor.execute(executor.plan(query, None), variables, context or Context())


async def refusal(executor, query, variables=None):
    with pytest.raises(RequestError) as caught:
        await run(executor, query, variables)
    assert {error.extensions["code"] for error in caught.value.errors} == {"VALIDATION_ERROR"}
    return caught.value.errors


def test_a_plan_is_cached_and_says_what_it_may_touch(executor):
    query = """
        query Other { census }
        query Mine($on: Boolean!) { pet: animal { name @include(if: $on) } nodes { id } }
    """
    plan = executor.plan(query, "Mine")
    assert (plan.kind, plan.name) == (OperationType.QUERY, "Mine")
    assert plan.root_fields == {"animal", "nodes"}
    assert plan.fields == {"Query.animal", "Query.nodes", "Animal.name", "Animal.id", "Keeper.id"}
    assert executor.plan(query, "Mine") is plan
    assert executor.plan(query, "Other").root_fields == {"census"}


def test_long_documents_push_old_plans_out():
    executor = Executor(schema, Limits())
    first = executor.plan("{ census }", None)
    for number in range(25):
        executor.plan(f'{{ echo(text: "{number}{"🦓" * 100_000}") }}', None)
    assert executor.plan("{ census }", None) is not first


async def test_an_alias_is_only_ever_a_key(executor):
    query = "{ animal(number: 2) { row: name v0: tame key0: name __builtins__: tame } }"
    shown = {"row": "animal 2", "v0": True, "key0": "animal 2", "__builtins__": True}
    assert (await run(executor, query)).data == {"animal": shown}


async def test_one_plan_follows_its_switches(executor):
    query = "query ($a: Boolean!, $b: Boolean = false) { x: census @include(if: $a) y: census "
    query += "@skip(if: $b) x: census @include(if: $b) }"
    for variables, keys in [
        ({"a": True}, ["x", "y"]),
        ({"a": False}, ["y"]),
        ({"a": False, "b": True}, ["x"]),
        ({"a": True}, ["x", "y"]),
    ]:
        assert list((await run(executor, query, variables)).data) == keys
    [error] = await refusal(executor, query, {"a": True, "b": None})
    assert "$b" in error.message


async def test_a_level_is_one_batch_across_fields_and_branches():
    context = Context()
    query = """{ animals(first: 3, at: 2) {
        nodes { mother { id } father { id } }
        edges { node { mate { mother { id } } } }
    } }"""
    result = await run(Executor(schema, Limits()), query, context=context)
    assert result.errors is None
    assert [sorted(batch) for batch in context.batches] == [[1, 2, 8, 9, 102, 103, 104], [4]]


async def test_an_error_keeps_its_cause_and_nulls_the_nearest_nullable_value(executor):
    result = await run(executor, "{ census animal(number: 26) { name mother { name } } }")
    assert result.data == {"census": 1, "animal": None}
    [error] = result.errors
    assert error.path == ["animal", "mother"]
    assert isinstance(error.original_error, Escaped)


async def test_permissions_are_asked_about_each_object(executor):
    query = "{ takings animals(first: 2) { nodes { fee secret(plus: 1) lateSecret } } }"
    result = await run(executor, query, context=Context(staff=False))
    assert result.data == {
        "takings": None,
        "animals": {
            "nodes": [
                {"fee": None, "secret": None, "lateSecret": 0},
                {"fee": None, "secret": 2, "lateSecret": None},
            ]
        },
    }
    assert (
        sorted(e.message for e in result.errors) == ["Even numbers only."] * 2 + ["Staff only."] * 3
    )


async def test_a_mutation_is_completed_before_the_next_starts(executor):
    context = Context()
    context.batches = context.log
    query = "mutation { a: feed(number: 8) { mother { id } } b: feed(number: 6) { id } }"
    await run(executor, query, context=context)
    assert context.log == ["feed 8", [8], [4], "feed 6", [6]]


async def test_mutations_stop_when_the_response_is_lost(executor):
    context = Context()
    result = await run(executor, "mutation { feed(number: 13) { id } count }", context=context)
    assert result.data is None
    assert context.log == ["feed 13"]


async def test_arguments_are_converted_once_for_all_objects_and_places():
    @strawberry.input
    class Offset:
        by: int

    seen = []

    @strawberry.type
    class Item:
        @strawberry.field
        def moved(self, offset: Offset) -> int:
            seen.append(offset)
            return self + offset.by

    @strawberry.type
    class Query:
        @strawberry.field
        def items(self) -> list[Item]:
            return [1, 2]

    query = "{ a: items { ...F } b: items { ...F } } fragment F on Item { moved(offset: {by: 5}) }"
    result = await run(Executor(strawberry.Schema(Query), Limits()), query)
    assert result.data["a"] == result.data["b"] == [{"moved": 6}, {"moved": 7}]
    assert [offset is seen[0] for offset in seen] == [True] * 4


@pytest.mark.parametrize(
    ("query", "variables", "words"),
    [
        ("", None, "Syntax Error"),
        ("{ animal {", None, "Syntax Error"),
        ("{ animal { } }", None, "Syntax Error"),
        ("{ animal }", None, "animal { ... }"),
        ("{ { id } }", None, "found '{'."),
        ("{ unicorn }", None, "unicorn"),
        ("type Unicorn { id: ID }", None, "not executable"),
        ("{ ...Missing }", None, "Missing"),
        ("query A { census } query B { census }", None, "operationName"),
        ("query ($n: Int!) { animal(number: $n) { id } }", None, "$n"),
        ("query ($n: Int!) { animal(number: $n) { id } }", {"n": "1"}, "$n"),
        ("query ($n: Int!) { animal(number: $n) { id } }", {"n": 2**31}, "32-bit"),
        ("query ($s: Search) { echo(search: $s) }", {"s": {"colour": 1}}, "colour"),
        ("query ($s: Search) { echo(search: $s) }", {"s": {"legs": {}}}, "low"),
        ("query ($s: Search) { echo(search: $s) }", {"s": {"diets": [None]}}, "diets"),
        ("query ($s: Search) { echo(search: $s) }", {"s": {"diets": "meat"}}, "MEAT"),
        ("query ($s: Search) { echo(search: $s) }", {"s": {"bornAfter": "soon"}}, "bornAfter"),
        ("query ($s: Search) { echo(search: $s) }", {"s": []}, "object"),
        ("subscription { born(numbers: []) { id } }", None, "subscription"),
    ],
)
async def test_a_bad_request_names_its_fault(executor, query, variables, words):
    assert words in (await refusal(executor, query, variables))[0].message


def test_an_unknown_operation_is_named(executor):
    with pytest.raises(RequestError, match="'Other'"):
        executor.plan("query Mine { census }", "Other")


async def test_null_for_a_non_null_argument_fails_that_field(executor):
    query = "query ($n: Int = 1) { census animal(number: $n) { id } }"
    result = await run(executor, query, {"n": None})
    assert result.data == {"census": 1, "animal": None}
    assert "number" in result.errors[0].message


async def test_null_inside_an_argument_is_the_callers_fault_and_is_not_echoed():
    query = 'mutation ($n: String = "a") { login(input: {name: $n, password: "sesame"}) }'
    result = await run(Executor(schema, Limits()), query, {"n": None})
    [error] = result.errors
    assert (error.path, error.extensions) == (["login"], {"code": "VALIDATION_ERROR"})
    assert error.original_error is None
    assert "$n" in error.message
    assert "sesame" not in error.message


@pytest.mark.parametrize(
    "given",
    [
        {"password": "sesame"},
        {"name": "a", "password": "sesame", "extra": 1},
        {"name": "a", "password": "sesame", "nane": 1},
        {"name": {"password": "sesame"}, "password": "x"},
        [{"name": "a", "password": "sesame"}],
        ["a", {"password": "sesame"}],
        json.dumps({"name": "a", "password": "sesame"}),
    ],
)
async def test_a_bad_variable_is_not_echoed(executor, given):
    errors = await refusal(executor, "mutation ($i: Login!) { login(input: $i) }", {"i": given})
    assert "$i" in errors[0].message
    assert "sesame" not in repr([(error.formatted, error.original_error) for error in errors])


async def test_a_bad_literal_is_not_echoed(executor):
    [error] = await refusal(executor, 'mutation { login(input: {password: "sesame"}) }')
    assert "'name'" in error.message
    assert "sesame" not in error.message


class Contexts(list):
    def __call__(self):
        self.append(Context())
        return self[-1]


def births(executor, numbers, make_context):
    plan = executor.plan("subscription ($n: [Int!]!) { born(numbers: $n) { mother { id } } }", None)
    return executor.subscribe(plan, {"n": numbers}, make_context)


async def test_each_event_has_a_fresh_context(executor):
    contexts = Contexts()
    results = [result async for result in births(executor, [4, 26, 4], contexts)]
    born = {"born": {"mother": {"id": "2"}}}
    assert [result.data for result in results] == [born, None, born]
    assert [context.batches for context in contexts] == [[], [[2]], [[13]], [[2]]]


async def test_closing_a_subscription_closes_its_source(executor):
    contexts = Contexts()
    async with aclosing(births(executor, [4, 6], contexts)) as results:
        await anext(results)
        assert contexts[0].log == []
    assert contexts[0].log == ["closed"]


async def test_a_failing_source_ends_with_its_error(executor):
    _, last = [result async for result in births(executor, [4, -1, 6], Context)]
    assert (last.data, last.errors[0].path) == (None, ["born"])
    assert isinstance(last.errors[0].original_error, Escaped)

    [refused] = [result async for result in births(executor, [4], lambda: Context(staff=False))]
    assert refused.errors[0].message == "Staff only."


async def test_a_subscription_checks_its_variables(executor):
    with pytest.raises(RequestError, match=r"\$n"):
        await anext(births(executor, ["four"], Context))


@strawberry.type
class Slow:
    @strawberry.field
    async def forever(self, info: strawberry.Info) -> int:
        info.context.append("started")
        try:
            return await asyncio.Future()
        finally:
            info.context.append("stopped")

    @strawberry.field
    async def impatient(self) -> int | None:
        async with asyncio.timeout(0):
            return await asyncio.Future()

    @strawberry.field
    async def patient(self) -> int:
        for _ in range(10):
            await asyncio.sleep(0)
        return 1


async def test_cancelling_a_request_stops_all_its_resolvers():
    executor, log = Executor(strawberry.Schema(Slow), Limits()), []
    plan = executor.plan("{ a: forever b: forever c: forever }", None)
    request = asyncio.create_task(executor.execute(plan, None, log))
    while len(log) < 3:
        await asyncio.sleep(0)
    request.cancel()
    with pytest.raises(asyncio.CancelledError):
        await request
    assert log == ["started"] * 3 + ["stopped"] * 3


async def test_a_time_out_in_one_resolver_spares_the_others():
    executor = Executor(strawberry.Schema(Slow), Limits())
    result = await run(executor, "{ a: impatient patient b: impatient }")
    assert result.data == {"a": None, "patient": 1, "b": None}
    assert [type(error.original_error) for error in result.errors] == [TimeoutError] * 2
