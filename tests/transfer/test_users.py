"""`import-users`."""

import json

import bcrypt
import pytest

from library_gql.transfer.formats import read_users
from library_gql.transfer.importing.users import import_users
from library_gql.transfer.source import Source
from tests.transfer.catalogue import has, outcomes

OLD_HASH = bcrypt.hashpw(b"an old password", bcrypt.gensalt(4)).decode()


@pytest.fixture
def load_users(library, save):
    async def load_users(content, **options):
        return await import_users(library, read_users(Source(save(content))), **options)

    return load_users


async def users(api):
    return {user["name"]: dict(user) for user in await api.sql("SELECT * FROM users")}


async def test_people_log_in_with_their_old_passwords(api, commands, save, visitor):
    path = save(
        "First name;Surname;E-mail;Role;Password hash;Password;Class\n"
        f"Sample;Modern;modern@example.org;librarian;{OLD_HASH};;\n"
        f"Sample;PHP;php@example.org;;{OLD_HASH.replace('$2b$', '$2y$')};;\n"
        "Sample;Plain;plain@example.org;;;an old password;\n"
        "Sample;Child;plain@example.org;;;;4b\n"
    )
    ran = commands.run("import-users", path, "--json")
    assert ran.returncode == 0
    has(json.loads(ran.stdout), created=4, warnings=[], ignoredColumns=["Class"])
    for login, role in [("modern", "LIBRARIAN"), ("php", "MEMBER"), ("plain", "MEMBER")]:
        input = {"login": f"{login}@example.org", "password": "an old password"}
        assert (await visitor.attempt("login", "user { role }", input=input))["user"][
            "role"
        ] == role
    has((await users(api))["Sample Child"], has_account=False, email="plain@example.org")


async def test_a_second_run_adds_nobody(api, load_users):
    rows = (
        "Name,Username,Email,Phone,Hash\n"
        f"Sample A,a,,,{OLD_HASH}\nSample B,,b@example.org,,\nSample C,,b@example.org,,\n"
        "Sample D,,,020 7946 0958,\nSample D,,,,\nsample d,,,,\n"
    )
    assert outcomes(await load_users(rows, dry_run=True)) == {"created": 5, "skipped": 1}
    assert await users(api) == {}
    [(row, warning)] = (await load_users(rows)).warnings
    assert row == 7
    assert warning.startswith("Row 6 has this person already. A namesake needs a username")
    assert outcomes(await load_users(rows)) == {"skipped": 6}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Sample B,FIRST,,,", "username is taken"),
        (f"Sample B,,First@example.org,{OLD_HASH},", "An account has this email"),
        (f"Sample B,,,{OLD_HASH},", "needs an email or a username"),
        (f"Sample B,,not an address,{OLD_HASH},", "not an email address"),
        ("Sample B,b,,5f4dcc3b5aa765d61d8327deb882cf99,", "must be Argon2, or bcrypt"),
        ("Sample B,b,,,tiny", "8 to 256 characters"),
        (",,b@example.org,,", "no name"),
    ],
)
async def test_a_bad_row_costs_no_other(api, load_users, row, cause):
    report = await load_users(
        f"Name,Username,Email,Hash,Password\nSample A,first,first@example.org,{OLD_HASH},\n"
        f"{row}\nSample C,,,,\n"
    )
    [(number, message)] = report.errors
    assert (number, cause in message) == (3, True), message
    assert not any(secret in message for secret in ("tiny", "5f4d", OLD_HASH))
    assert set(await users(api)) == {"Sample A", "Sample C"}


async def test_a_faulty_detail_is_left_out(api, load_users):
    report = await load_users('Name,Email,Phone,Role,Active\n"Pupil, Sample",none,ask,Teacher,no\n')
    assert len(report.warnings) == 3
    has((await users(api))["Sample Pupil"], email=None, phone=None, role="MEMBER", is_active=False)
