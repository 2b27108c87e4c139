from hashlib import sha256

import pytest

from library_gql.execution import PersistedQueries, RequestError

QUERY = '{ echo(text: "é") }'


def extension(query):
    return {"version": 1, "sha256Hash": sha256(query.encode()).hexdigest()}


def code(queries, *request):
    with pytest.raises(RequestError) as caught:
        queries.resolve(*request)
    return caught.value.errors[0].extensions["code"]


def test_a_hash_is_unknown_until_its_document_is_sent():
    queries = PersistedQueries()
    assert code(queries, extension(QUERY), None) == "PERSISTED_QUERY_NOT_FOUND"
    assert queries.resolve(extension(QUERY), QUERY) == QUERY
    assert queries.resolve(extension(QUERY), None) == QUERY


@pytest.mark.parametrize("other", ["{ census }", "\ud800"])
def test_a_hash_cannot_be_given_another_document(other):
    queries = PersistedQueries()
    queries.resolve(extension(QUERY), QUERY)
    assert code(queries, extension(QUERY), other) == "VALIDATION_ERROR"
    assert queries.resolve(extension(QUERY), None) == QUERY


@pytest.mark.parametrize(
    "malformed", [[], {}, {"version": 1, "sha256Hash": 5}, extension(QUERY) | {"version": 2}]
)
def test_a_malformed_extension_is_invalid(malformed):
    assert code(PersistedQueries(), malformed, QUERY) == "VALIDATION_ERROR"


def test_the_store_is_bounded_in_bytes():
    queries = PersistedQueries(max_bytes=10_000)
    old, new, huge = "a" * 6000, "b" * 6000, "c" * 20_000
    for query in (old, new, huge):
        assert queries.resolve(extension(query), query) == query
    kept = [queries.get(extension(query)["sha256Hash"]) for query in (old, new, huge)]
    assert kept == [None, new, None]
