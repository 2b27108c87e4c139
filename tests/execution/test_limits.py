import json
import tracemalloc
from collections import Counter

import pytest
from graphql import get_introspection_query

from library_gql.execution import Executor, Limits, RequestError, check_nesting
from tests.execution.animals import Context
from tests.execution.zoo import schema


async def refusal(query, variables=None, **limits):
    """The name of the limit that refuses the request before any resolver, or None."""
    executor, context = Executor(schema, Limits(**limits)), Context()
    try:
        await executor.execute(executor.plan(query, None), variables, context)
    except RequestError as refused:
        [error] = refused.errors
        assert error.extensions["code"] == "LIMIT_EXCEEDED", error
        assert f"the {error.extensions['limit']} limit" in error.message
        assert context.log == []
        return error.extensions["limit"]
    return None


def chain(length, body, on="Animal", root="{ animal { ...F0 } }"):
    """Fragments of which each spreads the next wherever `body` says NEXT."""
    fragments = [
        f"fragment F{n} on {on} {{ {body.replace('NEXT', f'...F{n + 1}')} }}" for n in range(length)
    ]
    return " ".join([root, *fragments, f"fragment F{length} on {on} {{ __typename }}"])


@pytest.mark.parametrize(
    ("limit", "most", "query"),
    [
        ("tokens", 6, "{ animal { id } }"),
        ("depth", 3, "{ animal { mother { id } } }"),
        ("depth", 4, "{ animal { ...F } } fragment F on Animal { mother { id } }"),
        ("depth", 5, "{ animal { ...F mother { ...F } } } fragment F on Animal { mate { id } }"),
        ("depth", 4, "{ echo(search: {anyOf: [{}]}) }"),
        ("aliases", 2, "{ a: census b: census }"),
        ("aliases", 2, "{ animal { ...F mate { ...F } } } fragment F on Animal { a: id }"),
    ],
)
async def test_a_limit_allows_just_what_it_says(limit, most, query):
    assert await refusal(query, **{limit: most}) is None
    assert await refusal(query, **{limit: most - 1}) == limit


PAGE = "query ($n: Int) { animals(first: $n) { nodes { id } } }"
PAGE_OF_PAGES = """
    query ($n: Int = 7) { animals(last: $n) { ...Page } }
    fragment Page on Page { nodes { keepers { animals(first: $n) { nodes { id } } } } }
"""


@pytest.mark.parametrize(
    ("cost", "query", "variables"),
    [
        (3, "{ animal { id id tags } }", None),
        (1001, "{ census }", None),
        (2, "{ animals(first: 100) { totalCount } }", None),
        (2 + 5 * 2, "{ animals(first: 5) { nodes { id } } }", None),
        (3 + 5 * 2 + 5 * 3, "{ animals(last: 5) { nodes { id } edges { node { id } } } }", None),
        (2 + 9 * 2, "{ animals(first: 2, last: 9) { nodes { id } } }", None),
        (1 + 4 * 2, "{ oldest { id } }", None),
        (1 + 4 * 2, "query ($n: Int) { oldest(first: $n) { id } }", None),
        (2 + 10 * 2, "{ animal { friends { id } } }", None),
        (1 + 10 * 3, "{ nodes { ... on Animal { id name } ... on Keeper { id } } }", None),
        (2 + 30 * 2, PAGE, {"n": 30}),
        (2 + 10 * 2, PAGE, {"n": None}),
        (2 + 10 * 2, PAGE, None),
        (2 + 100 * 2, PAGE, {"n": 10**9}),
        (2 + 1 * 2, PAGE, {"n": -1}),
        (2 + 7 * (2 + 10 * (3 + 7 * 2)), PAGE_OF_PAGES, None),
        (1, "query ($on: Boolean!) { echo census @include(if: $on) }", {"on": False}),
        (
            2 + 3 * 3,
            "query ($n: [Int!]) { echo(numbers: $n) b: echo(numbers: $n) }",
            {"n": [1] * 3},
        ),
    ],
)
async def test_cost(cost, query, variables):
    assert await refusal(query, variables, cost=cost) is None
    assert await refusal(query, variables, cost=cost - 1) == "cost"


async def test_a_negative_page_buys_nothing():
    query = "{ census animals(first: -1000000) { nodes { id } } }"
    assert await refusal(query, cost=1000) == "cost"


async def test_a_large_variable_cannot_be_multiplied_by_aliases():
    query = "query ($s: Search) {" + " ".join(f"a{n}: echo(search: $s)" for n in range(100)) + "}"
    assert await refusal(query, {"s": {"anyOf": [{}] * 4000}}) == "cost"


async def test_real_use_passes():
    everything = dict.fromkeys(
        ["specified_by_url", "directive_is_repeatable", "schema_description"], True
    )
    introspection = get_introspection_query(input_value_deprecation=True, one_of=True, **everything)
    assert await refusal(introspection) is None
    three_levels = """{ animals(first: 20) { edges { cursor node { id name born
        young(first: 20) { totalCount edges { cursor node { id name born size tame
            young(first: 10) { totalCount edges { cursor node {
                id name born size tame nickname mother { id name }
            } } }
        } } }
    } } } }"""
    assert await refusal(three_levels) is None
    components = "{ animal { " + " ".join(f"...C{n}" for n in range(50)) + " } }"
    components += "".join(
        f" fragment C{n} on Animal {{ __typename id name mother {{ id }} }}" for n in range(50)
    )
    assert await refusal(components) is None


async def test_a_flood_of_errors_is_cut_short():
    fees = " ".join(f"a{n}: fee" for n in range(50))
    executor = Executor(schema, Limits())
    plan = executor.plan("{ oldest(first: 100) { " + fees + " } }")
    result = await executor.execute(plan, None, Context(staff=False))
    assert [list(row.values()) for row in result.data["oldest"]] == [[None] * 50] * 100
    assert Counter(error.message for error in result.errors) == {
        "Staff only.": 1000,
        "More fields failed than are listed: the errors limit is 1000.": 1,
    }


OVERSIZED = {
    "many tokens": ("tokens", "{" + "census " * 20_000 + "}"),
    "many lines": ("tokens", "\n" * 100_000 + "{ unicorn }"),
    "many characters": ("tokens", " " * 1_000_000 + "{ unicorn }"),
    "deep selections": ("depth", "{ animal" + "{ mother" * 2000 + "{ id" + "}" * 2002),
    "deep values": ("depth", "{ echo(numbers: " + "[" * 2000 + "]" * 2000 + ") }"),
    "deep types": ("depth", "query ($n: " + "[" * 2000 + "Int" + "]" * 2000 + ") { census }"),
    "a long chain of fragments": ("depth", chain(500, "NEXT")),
    "an unused chain of fragments": ("depth", chain(500, "NEXT", root="{ census }")),
    "doubling spreads": ("tokens", chain(20, "NEXT NEXT")),
    "doubling fields": ("tokens", chain(10, "mother { NEXT } mate { NEXT } father { NEXT }")),
    "doubling aliases": ("aliases", chain(10, "a: mother { NEXT } b: mother { NEXT }")),
    "many operations on one fragment": (
        "tokens",
        " ".join(f"query Q{n} {{ ...F }}" for n in range(300))
        + f"fragment F on Query {{ {'census ' * 300} }}",
    ),
    "one field many times": ("tokens", "{" + "animal { id } " * 1200 + "}"),
    "many fragments side by side": (
        "tokens",
        "{ " + " ".join(f"...F{n}" for n in range(500)) + " } "
        + " ".join(f"fragment F{n} on Query {{ census }}" for n in range(500)),
    ),
    "a cycle of plain lists": ("cost", chain(6, "friends { NEXT }")),
    "pages of pages": ("cost", chain(3, "young(first: 100) { nodes { NEXT } }")),
    "recursive introspection": (
        "introspection depth",
        chain(5, "fields { type { NEXT } }", "__Type", "{ __schema { types { ...F0 } } }"),
    ),
    "wide introspection": (
        "cost",
        "{ __schema { types { fields { type { fields { type { "
        + " ".join(f"a{n}: ofType {{ name kind ofType {{ name kind }} }}" for n in range(100))
        + " } } } } } } }",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", OVERSIZED)
async def test_an_oversized_document_is_refused_in_little_memory(name):
    limit, query = OVERSIZED[name]
    tracemalloc.start()
    try:
        assert await refusal(query) == limit
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10 * 2**20


@pytest.mark.parametrize("root", ["{ ...A }", "{ census }"])
def test_a_fragment_cycle_is_invalid(root):
    query = root + " fragment A on Query { ...B ...B } fragment B on Query { ...A ...A }"
    with pytest.raises(RequestError, match="within itself") as caught:
        Executor(schema, Limits()).plan(query, None)
    assert caught.value.errors[0].extensions == {"code": "VALIDATION_ERROR"}


async def test_nested_interfaces_do_not_multiply_the_plan():
    assert await refusal("{ nodes " + "{ neighbour " * 23 + "{ id" + "}" * 25) is None


@pytest.mark.parametrize("stock", [False, True])
async def test_the_greatest_depth_that_can_be_set_runs(stock):
    executor = Executor(schema, Limits(depth=100, cost=10**200), stock=stock)
    query = "{ animal(number: 0) " + "{ mother " * 98 + "{ id legs mood chip" + "}" * 100
    result = await executor.execute(executor.plan(query, None), None, Context(waits=False))
    assert result.errors is None
    with pytest.raises(ValueError, match="depth"):
        Limits(depth=101)


async def test_deep_variables_are_refused():
    search = {}
    for _ in range(5000):
        search = {"anyOf": [search]}
    assert await refusal("query ($s: Search) { echo(search: $s) }", {"s": search}) == "depth"


@pytest.mark.parametrize("form", [lambda v: v, json.dumps, lambda v: json.dumps(v).encode()])
@pytest.mark.parametrize("text", ["", "[[[[{{{{", "]]]]", '"[[[[', "\\", '\\"]]]]'])
def test_json_nesting_ignores_what_strings_hold(form, text):
    value = {text: [text, {"a": [text]}, [], []]}
    check_nesting(form(value), Limits(depth=4))
    with pytest.raises(RequestError, match="depth limit is 3"):
        check_nesting(form(value), Limits(depth=3))
