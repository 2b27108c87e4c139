"""No change may break a client of the last release.

At a release: `cp schema.graphql tests/clients/released.graphql`.
"""

from pathlib import Path

import pytest
from graphql import build_schema, find_breaking_changes

from library_gql import schema

RELEASED = (Path(__file__).parent / "released.graphql").read_text("utf-8")


def breaking_changes(sdl):
    changes = find_breaking_changes(build_schema(RELEASED), build_schema(sdl))
    return [change.description for change in changes]


def test_nothing_released_is_broken():
    assert breaking_changes(schema.build_schema().as_str()) == []


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("  availableCopies: Int!", "  freeCopies: Int!", "availableCopies"),
        ("  totalCopies: Int!", "  totalCopies: Int", "totalCopies"),
        ("  OVERDUE\n", "  LATE\n", "OVERDUE"),
        ("input LoginInput {", "input LoginInput { branch: ID!", "branch"),
    ],
)
def test_a_breaking_change_is_named(old, new, named):
    assert any(named in change for change in breaking_changes(RELEASED.replace(old, new)))


def test_an_addition_is_allowed():
    assert breaking_changes(f"{RELEASED}\nextend type Book {{ pages: Int }}") == []
